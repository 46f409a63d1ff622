import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import { openConnection } from './connection.js';
import { figuresOf, sum } from './figures.js';
import { Generator } from './generator.js';
import { ProcessGroup } from './process-group.js';
import { cpuBetween, idleMicros, readThreads, residentKib } from './process-tree.js';

/** The interface that scripts/isolate.js makes. */
export const ADDRESS = '10.77.0.1';
const PLAY_TIMEOUT_MS = 40_000;
/** A packet that has not come this long after a measurement's end is lost. */
const DRAIN_SECONDS = 0.5;

/** A fresh server and a fresh generator, for one round of one scenario. */
export class Trial {
  #abort = new AbortController();
  #fail = (error) => this.#abort.abort(error);
  #folder = mkdtempSync(join(tmpdir(), 'erizo-bench-'));
  #serverProcesses;
  #generatorProcesses;
  #generator;
  #onMeasuring;
  #cores;
  #running;
  #users = 0;
  #receivers = 0;
  #subscriptions = 0;

  /** `onMeasuring` gets the server's process ids as each measurement begins. */
  constructor({ serverCores, generatorCore, onMeasuring }) {
    this.#onMeasuring = onMeasuring;
    this.#cores = [...new Set([generatorCore, ...serverCores])];
    this.#serverProcesses = new ProcessGroup(serverCores, this.#fail);
    this.#generatorProcesses = new ProcessGroup([generatorCore], this.#fail);
    this.#generator = new Generator(this.#generatorProcesses);
  }

  /** Gives up on `work` once a process or a connection has failed, or its time is up. */
  async guard(seconds, work) {
    const { signal } = this.#abort;
    const overdue = () => this.#fail(new Error(`It took over ${seconds} s`));
    const timer = setTimeout(overdue, seconds * 1000);
    const failed = new Promise((_, reject) => (signal.onabort = () => reject(signal.reason)));
    try {
      return await Promise.race([failed, work()]);
    } finally {
      clearTimeout(timer);
    }
  }

  /** Resolves to the server's version. */
  async start(server, { workers, checkout }) {
    const spawn = (...args) => {
      this.#abort.signal.throwIfAborted();
      return this.#serverProcesses.spawn(...args);
    };
    const host = { address: ADDRESS, folder: this.#folder, workers, checkout, spawn };
    this.#running = await server.start(host);
    return this.#running.version;
  }

  serverPids() {
    return this.#serverProcesses.pids();
  }

  residentKib() {
    return residentKib(this.serverPids());
  }

  wait(seconds) {
    return delay(seconds * 1000, undefined, { signal: this.#abort.signal });
  }

  publish() {
    return this.#running.publish(this.#newUser());
  }

  /**
   * Resolves once all play. `atOnce` of them signal at a time. With `admitFirst` none connects until
   * all have been let in, since a server that is nearly full would refuse the last.
   */
  async addViewers(count, { atOnce = 10, admitFirst = false } = {}) {
    const release = admitFirst ? this.#generator.holdStarts() : undefined;
    const waiting = Array.from({ length: count }, () => this.#newUser()).values();
    const admit = async () => {
      for (const user of waiting) await this.#running.view(user);
    };
    await Promise.all(Array.from({ length: atOnce }, admit));
    release?.();
    this.#subscriptions += count;
    await this.#untilPlaying(count);
  }

  async meet(count) {
    await this.#running.meet(Array.from({ length: count }, () => this.#newUser()));
    this.#subscriptions += count * (count - 1);
    await this.#untilPlaying(count);
  }

  /** Measures the traffic of those who have joined, for as long as `during` takes. */
  async measure(during) {
    this.#onMeasuring(this.serverPids());
    const subscribers = this.#subscriptions;
    const generatorPids = this.#generatorProcesses.pids();
    const sample = async (pids, command) => {
      await command();
      return {
        micros: performance.now() * 1000,
        server: readThreads(pids),
        generator: readThreads(generatorPids),
        idle: idleMicros(this.#cores),
      };
    };
    const before = await sample(this.serverPids(), () => this.#generator.begin());
    await during();
    const after = await sample(this.serverPids(), () => this.#generator.end());
    await this.wait(DRAIN_SECONDS);

    const threads = cpuBetween(before.server, after.server);
    const elapsed = after.micros - before.micros;
    const figures = figuresOf({
      report: await this.#generator.report(),
      subscribers,
      elapsed,
      busy: elapsed * this.#cores.length - (after.idle - before.idle),
      serverCpu: sum(threads.values()),
      generatorCpu: sum(cpuBetween(before.generator, after.generator).values()),
    });
    return { figures, threads };
  }

  /** Ends every process before it returns, so that a signal handler can call it. */
  kill() {
    this.#fail(new Error('The trial has ended'));
    const ended = Promise.all([this.#generatorProcesses.kill(), this.#serverProcesses.kill()]);
    rmSync(this.#folder, { recursive: true, force: true, maxRetries: 3 });
    return ended;
  }

  async close() {
    try {
      await this.#running?.close?.();
    } finally {
      await this.kill();
    }
  }

  #newUser() {
    const id = this.#users++;
    const settings = { user: id, address: ADDRESS, onFailure: this.#fail };
    return { id, connect: () => openConnection(this.#generator, settings) };
  }

  async #untilPlaying(added) {
    this.#receivers += added;
    const deadline = performance.now() + PLAY_TIMEOUT_MS;
    for (let playing; (playing = await this.#generator.playing()) < this.#receivers;) {
      if (performance.now() > deadline) throw new Error(`${playing} of ${this.#receivers} play`);
      await this.wait(0.05);
    }
  }
}
