import { readdirSync, statSync } from 'node:fs';
import type { ProcessUsage } from '../protocol/monitor.js';

/** What this process holds just now. */
export function processUsage(): ProcessUsage {
  const { user, system } = process.cpuUsage();
  const { rss, heapUsed } = process.memoryUsage();
  return {
    cpuSeconds: (user + system) / 1e6,
    residentBytes: rss,
    heapBytes: heapUsed,
    // From Linux 6.2 the folder's size is the count. A listing includes its own descriptor.
    descriptors: statSync('/proc/self/fd').size || readdirSync('/proc/self/fd').length - 1,
    threads: readdirSync('/proc/self/task').length,
    timers: process.getActiveResourcesInfo().filter((type) => type === 'Timeout').length,
  };
}
