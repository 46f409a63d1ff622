import { setTimeout as sleep } from 'node:timers/promises';

/** Polls `check` until it gives something truthy, and returns that. What it throws ends the wait. */
export async function waitFor(what, check, { timeout = 30_000, interval = 100 } = {}) {
  const deadline = performance.now() + timeout;
  for (;;) {
    const value = await check();
    if (value) return value;
    if (performance.now() > deadline) throw new Error(`Waited ${timeout} ms for ${what}`);
    await sleep(interval);
  }
}
