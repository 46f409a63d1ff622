import { execFileSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { ROOT, ScriptError } from '../../scripts/support/project.js';

const BUILD_FOLDER = join(ROOT, 'build-native/bench');
const BINARY = join(BUILD_FOLDER, 'erizo_load');

export function buildGenerator() {
  const cmake = (...args) => execFileSync('cmake', args, { encoding: 'utf8', stdio: 'pipe' });
  try {
    if (!existsSync(BINARY)) cmake('-S', ROOT, '-B', BUILD_FOLDER, '-DERIZO_TESTS=ON');
    cmake('--build', BUILD_FOLDER, '--target', 'erizo_load', '--parallel', '2');
  } catch (error) {
    throw new ScriptError(`The load generator did not build. ${error.message}\n${error.stdout}`);
  }
}

/** Drives the native load generator in native/. */
export class Generator {
  #child;
  #replies = [];
  #listeners = new Map();
  #mayStart = Promise.resolve();

  constructor(processes) {
    this.#child = processes.spawn(BINARY, []);
    createInterface(this.#child.stdout).on('line', (line) => {
      const message = JSON.parse(line);
      if ('client' in message) this.#listeners.get(message.client)?.(message.failure);
      else this.#replies.shift()(message);
    });
  }

  /** Resolves to a new client's `{id, port, fingerprint}`. */
  open(address) {
    return this.#ask('open', { address });
  }

  /** `listener` gets '' when the client has connected, and the cause if it fails. */
  start(id, negotiated, listener) {
    this.#listeners.set(id, listener);
    void this.#mayStart.then(() => this.#ask('start', { id, ...negotiated }));
  }

  /** No client starts until the returned function is called. */
  holdStarts() {
    let release;
    this.#mayStart = new Promise((resolve) => (release = resolve));
    return release;
  }

  /** `politely` sends DTLS's close_notify; otherwise the client just falls silent. */
  close(id, { politely }) {
    this.#listeners.delete(id);
    void this.#ask('close', { id, politely: Number(politely) });
  }

  /** Whether one client has had audio and video of all its streams. */
  async plays(id) {
    return (await this.#ask('plays', { id })).playing === 1;
  }

  /** How many clients have had audio and video of all their streams. */
  async playing() {
    return (await this.#ask('status')).playing;
  }

  /** What is sent from now until `end` is owed to the clients that have started by now. */
  begin() {
    return this.#ask('begin');
  }

  end() {
    return this.#ask('end');
  }

  report() {
    return this.#ask('report');
  }

  #ask(verb, values = {}) {
    const words = Object.entries(values)
      .filter(([, value]) => value !== undefined)
      .map(([key, value]) => `${key}=${value}`);
    const spaced = words.find((word) => /\s/.test(word));
    if (spaced) throw new Error(`The generator takes no white space: ${JSON.stringify(spaced)}`);
    this.#child.stdin.write(`${[verb, ...words].join(' ')}\n`);
    return new Promise((resolve) => this.#replies.push(resolve));
  }
}
