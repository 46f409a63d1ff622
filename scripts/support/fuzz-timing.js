import { readFileSync } from 'node:fs';

const TICKS_PER_SECOND = 100;

/** Of the child processes that have ended: the fields cutime and cstime of proc(5). */
function childrenCpuSeconds() {
  const fields = readFileSync('/proc/self/stat', 'utf8').split(') ').at(-1).split(' ');
  return (Number(fields[13]) + Number(fields[14])) / TICKS_PER_SECOND;
}

/** On a busy machine, only CPU time says how much fuzzing was done. `work` gives an exit code. */
export async function timed(work) {
  const [start, cpuAtStart] = [performance.now(), childrenCpuSeconds()];
  const exitCode = await work();
  return {
    passed: exitCode === 0,
    seconds: Math.round((performance.now() - start) / 1000),
    'CPU seconds': Math.round(childrenCpuSeconds() - cpuAtStart),
  };
}
