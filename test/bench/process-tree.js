// Reads the CPU time and memory of processes and their descendants from /proc.
import { readdirSync, readFileSync } from 'node:fs';
import { sum } from './figures.js';

/** A process or thread may end at any moment. */
function unlessGone(read, fallback) {
  try {
    return read();
  } catch (error) {
    if (error.code === 'ENOENT' || error.code === 'ESRCH') return fallback;
    throw error;
  }
}

const read = (path) => unlessGone(() => readFileSync(`/proc/${path}`, 'utf8'), '');

export function withDescendants(roots) {
  const parents = readdirSync('/proc')
    .filter((name) => /^\d+$/.test(name))
    .map((pid) => [Number(pid), Number(/.*\) \S (\d+)/s.exec(read(`${pid}/stat`))?.[1])]);
  const tree = new Set(roots);
  for (const member of tree) {
    for (const [pid, parent] of parents) if (parent === member) tree.add(pid);
  }
  return [...tree];
}

/** Each thread's time on a core, by thread id. */
export function readThreads(pids) {
  const threads = new Map();
  for (const pid of pids) {
    for (const id of unlessGone(() => readdirSync(`/proc/${pid}/task`), [])) {
      const nanoseconds = Number(read(`${pid}/task/${id}/schedstat`).split(' ')[0]);
      const name = read(`${pid}/task/${id}/comm`).trim();
      if (name) threads.set(id, { name, micros: nanoseconds / 1000 });
    }
  }
  return threads;
}

/** Microseconds by thread name. A thread that ended between the readings is missed. */
export function cpuBetween(before, after) {
  const byName = new Map();
  for (const [id, { name, micros }] of after) {
    byName.set(name, (byName.get(name) ?? 0) + micros - (before.get(id)?.micros ?? 0));
  }
  return byName;
}

/** The time for which these cores have had nothing to do. /proc counts it in 10 ms. */
export function idleMicros(cores) {
  const stat = read('stat');
  const ticks = cores.map((core) => new RegExp(`^cpu${core} .*`, 'm').exec(stat)[0].split(' '));
  return sum(ticks.map(([, , , , idle, waiting]) => Number(idle) + Number(waiting))) * 10_000;
}

export function residentKib(pids) {
  const sizes = pids.map((pid) => /^Rss:\s+(\d+)/m.exec(read(`${pid}/smaps_rollup`))?.[1] ?? 0);
  return sum(sizes.map(Number));
}

export function allowedCores() {
  const [, list] = /^Cpus_allowed_list:\s+(\S+)/m.exec(read('self/status'));
  return list.split(',').flatMap((range) => {
    const [first, last = first] = range.split('-').map(Number);
    return Array.from({ length: last - first + 1 }, (_, index) => first + index);
  });
}
