import { randomBytes } from 'node:crypto';
import { EventEmitter, once } from 'node:events';
import { Agent, request } from 'node:http';
import { createInterface } from 'node:readline';
import { text } from 'node:stream/consumers';
import { launch } from '../bench/erizo/server.js';
import { ProcessGroup } from '../bench/process-group.js';
import { allowedCores } from '../bench/process-tree.js';
import { ADDRESS } from '../bench/trial.js';
import { tsanEnvironment } from './tsan.js';

const PROBE = new URL('probe.js', import.meta.url);
/** An error in the log, or a sanitizer's report. */
const TROUBLE = /^{"level":[56]0,|ThreadSanitizer/;
const ROUTINE = /^{"level":30,|"cause":"consent-expired"|^$/;

/** The server under test: its REST API, its metrics, and what its two processes hold. */
export class Server {
  url;
  processes;
  #key = randomBytes(24).toString('hex');
  #agent = new Agent({ keepAlive: true });
  #probes = new EventEmitter();
  #fail;

  /** `fail` gets an Error if a process dies or logs one. */
  constructor(fail) {
    this.#fail = fail;
    this.processes = new ProcessGroup(allowedCores(), fail);
  }

  async start({ checkout, tsan }) {
    const spawn = (command, args, { cwd, env }) => {
      const probed = { ...env, NODE_OPTIONS: `--import=${PROBE} --no-warnings` };
      // Older sanitizers crash at start where the kernel randomises addresses widely.
      const [file, ...rest] = [...(tsan ? ['setarch', '-R'] : []), command, ...args];
      const options = { cwd, env: { ...probed, ...(tsan && tsanEnvironment()) } };
      const child = this.processes.spawn(file, rest, options);
      for (const output of [child.stdout, child.stderr]) {
        createInterface(output).on('line', (line) => this.#read(line));
      }
      return child;
    };
    const host = { address: ADDRESS, folder: checkout, workers: 2, checkout, spawn };
    this.url = await launch(host, this.#key);
  }

  /** Resolves to the reply, with its `body` as text. */
  async http(method, path, { headers, body } = {}) {
    const authorization = `Basic ${btoa(`bench:${this.#key}`)}`;
    const options = { method, agent: this.#agent, headers: { authorization, ...headers } };
    const [reply] = await once(request(new URL(path, this.url), options).end(body), 'response');
    reply.body = await text(reply);
    if (reply.statusCode >= 300) throw new Error(`${method} ${path}: ${reply.body}`);
    return reply;
  }

  async post(path, fields) {
    const headers = { 'content-type': 'application/json' };
    return (await this.http('POST', path, { headers, body: JSON.stringify(fields) })).body;
  }

  /** The sum of each named metric over its labels. */
  async metrics(...names) {
    const headers = { authorization: `Bearer ${this.#key}` };
    const { body } = await this.http('GET', '/metrics', { headers });
    return names.map((name) => {
      const samples = [...body.matchAll(new RegExp(`^${name}(?:{.*})? (\\S+)$`, 'gm'))];
      if (samples.length === 0) throw new Error(`There is no metric ${name}`);
      return samples.reduce((sum, [, value]) => sum + Number(value), 0);
    });
  }

  closeSockets() {
    this.#agent.destroy();
  }

  /** By process name. */
  async holdings() {
    const all = {};
    for (const pid of this.processes.pids()) {
      process.kill(pid, 'SIGUSR2');
      const [{ name, holdings }] = await once(this.#probes, 'answer');
      if (name in all) throw new Error(`There is more than one ${name}`);
      all[name] = holdings;
    }
    return all;
  }

  #read(line) {
    const [, answer] = /^Holdings (.*)/.exec(line) ?? [];
    if (answer) this.#probes.emit('answer', JSON.parse(answer));
    else if (!ROUTINE.test(line)) console.log(line);
    // The rest of a report follows its first line.
    if (TROUBLE.test(line)) setTimeout(this.#fail, 2000, new Error(line));
  }
}
