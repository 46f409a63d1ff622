import { appendFileSync } from 'node:fs';
import fc from 'fast-check';
import { test } from 'vitest';

const SEED = 7983;
const SECONDS = Number(process.env.ERIZO_FUZZ_SECONDS ?? 0);
const TIME_TO_SHRINK_MS = 120_000;

/** Tests a property on `numRuns` fixed inputs, or under `npm run fuzz` on new ones until time is up. */
export function fuzz(name, numRuns, property) {
  test(name, { timeout: SECONDS * 1000 + TIME_TO_SHRINK_MS }, async () => {
    if (SECONDS === 0) return fc.assert(property, { seed: SEED, numRuns });
    // The other clocks are virtual.
    for (const end = process.uptime() + SECONDS; process.uptime() < end;) {
      await fc.assert(property, { numRuns });
      appendFileSync(process.env.ERIZO_FUZZ_TALLY, `${numRuns}\n`);
    }
  });
}
