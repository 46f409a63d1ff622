import { setTimeout as sleep } from 'node:timers/promises';
import { inspect } from 'node:util';

/**
 * Polls `check` until it gives something truthy, and returns that. What it throws ends the wait.
 * `check` is given `saw(state)`, which returns its argument: a timeout prints the last such state.
 */
export async function waitFor(what, check, { timeout = 30_000, interval = 100 } = {}) {
  const deadline = performance.now() + timeout;
  let seen;
  const saw = (state) => (seen = state);
  for (;;) {
    // A look that began in time may be stale by now, so only a later one can fail the wait.
    const isLast = performance.now() > deadline;
    const value = await check(saw);
    if (value) return value;
    if (isLast) {
      const state = inspect(seen ?? value, { depth: 6, breakLength: 160 });
      throw new Error(`Waited ${timeout} ms for ${what}. Last seen: ${state}`);
    }
    await sleep(interval);
  }
}
