import { readFileSync } from 'node:fs';
import { availableParallelism, freemem, loadavg, totalmem } from 'node:os';

const SAMPLE_MS = 2000;
/** Linux counts a process's time in hundredths of a second. */
const MS_PER_TICK = 10;

/** The shares of this machine that are in use, from 0 to 1. */
export function machineLoad(): { cpu: number; memory: number } {
  const [runnable = 0] = loadavg();
  return {
    cpu: Math.min(1, runnable / availableParallelism()),
    memory: 1 - freemem() / totalmem(),
  };
}

/** Follows the share of the machine's cores that one process uses. */
export class CpuMeter {
  share = 0;
  readonly #timer: NodeJS.Timeout;

  constructor(pid: number) {
    let last = sample(pid);
    this.#timer = setInterval(() => {
      const next = sample(pid);
      const cores = (next.usedMs - last.usedMs) / (next.at - last.at);
      this.share = Math.max(0, Math.min(1, cores / availableParallelism()));
      last = next;
    }, SAMPLE_MS).unref();
  }

  stop(): void {
    clearInterval(this.#timer);
  }
}

function sample(pid: number): { usedMs: number; at: number } {
  const at = performance.now();
  try {
    const stat = readFileSync(`/proc/${String(pid)}/stat`, 'utf8');
    // Fields 14 and 15 of proc(5). The name, field 2, can hold spaces.
    const [user, system] = stat
      .slice(stat.lastIndexOf(')') + 2)
      .split(' ')
      .slice(11);
    return { usedMs: (Number(user) + Number(system)) * MS_PER_TICK, at };
  } catch {
    return { usedMs: 0, at }; // it has just ended
  }
}
