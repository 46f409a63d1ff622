import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { timed } from './fuzz-timing.js';
import { installNpmPackages, installSystemPackages } from './install.js';
import { run } from './processes.js';
import { ROOT } from './project.js';
import { TO_BUILD } from './requirements.js';
import { buildSqlite } from './sqlite.js';

/** Runs the properties of test/fuzz/ on new seeds. Each adds its count of inputs to a tally. */
export async function fuzzGenerated(seconds) {
  await installSystemPackages(TO_BUILD);
  await installNpmPackages();
  await buildSqlite();
  const tally = path.join(ROOT, '.cache/fuzz/signalling/tally');
  mkdirSync(path.dirname(tally), { recursive: true });
  writeFileSync(tally, '');
  const outcome = await timed(() =>
    run('env', [
      ...[`ERIZO_FUZZ_SECONDS=${seconds}`, `ERIZO_FUZZ_TALLY=${tally}`],
      ...['node_modules/.bin/vitest', 'run', '--project', 'unit', 'test/fuzz/'],
    ]),
  );
  const counts = readFileSync(tally, 'utf8').split('\n').map(Number);
  return { ...outcome, executions: counts.reduce((sum, count) => sum + count) };
}
