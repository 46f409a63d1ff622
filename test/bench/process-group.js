import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { withDescendants } from './process-tree.js';

const KEPT_OUTPUT = 2000;

/** Processes that are pinned to the same cores, and are measured and ended together. */
export class ProcessGroup {
  #children = new Set();
  #cores;
  #onDeath;

  /** `onDeath` gets an Error if a process fails before `kill`. */
  constructor(cores, onDeath) {
    this.#cores = cores;
    this.#onDeath = onDeath;
  }

  spawn(command, args, options) {
    const pinned = ['--cpu-list', this.#cores.join(), command, ...args];
    const child = spawn('taskset', pinned, { ...options, stdio: 'pipe' });
    this.#children.add(child);
    let output = '';
    const keep = (data) => (output = (output + data).slice(-KEPT_OUTPUT));
    child.stdout.on('data', keep);
    child.stderr.on('data', keep);
    child.stdin.on('error', keep);
    child.on('error', this.#onDeath).on('exit', (code, signal) => {
      if (!this.#children.delete(child) || code === 0) return;
      this.#onDeath(new Error(`${command} ended with ${signal ?? `code ${code}`}:\n${output}`));
    });
    return child;
  }

  pids() {
    return withDescendants([...this.#children].flatMap((child) => child.pid ?? []));
  }

  /** The signals have been sent when this returns; the promise waits for their effect. */
  kill() {
    const exits = [...this.#children].map((child) => child.pid && once(child, 'exit'));
    for (const pid of this.pids()) {
      try {
        process.kill(pid, 'SIGKILL');
      } catch (error) {
        if (error.code !== 'ESRCH') throw error;
      }
    }
    this.#children.clear();
    return Promise.all(exits);
  }
}
