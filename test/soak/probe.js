// Preloaded into the server's processes. On SIGUSR2 each prints what it holds.
import { readdirSync, writeSync } from 'node:fs';
import { getHeapCodeStatistics, queryObjects } from 'node:v8';

if (process.env.SOAK_CHILD_PRELOAD) process.env.LD_PRELOAD = process.env.SOAK_CHILD_PRELOAD;

const Timeout = setTimeout(() => undefined).constructor;

process.on('SIGUSR2', () => {
  // This collects garbage first, and also finds timers that do not keep the process alive.
  const timers = queryObjects(Timeout, { format: 'count' });
  const { heapUsed, heapTotal, external, rss } = process.memoryUsage();
  // V8 goes on optimising for many minutes, so compiled code is shown apart.
  const compiled = getHeapCodeStatistics();
  const code = compiled.code_and_metadata_size + compiled.bytecode_and_metadata_size;
  const holdings = {
    heapKib: Math.round((heapUsed + external - code) / 1024),
    codeKib: Math.round(code / 1024),
    nativeKib: Math.round((rss - heapTotal) / 1024),
    descriptors: readdirSync('/proc/self/fd').length,
    threads: readdirSync('/proc/self/task').length,
    timers,
  };
  writeSync(1, `\nHoldings ${JSON.stringify({ name: process.title, holdings })}\n`);
});
