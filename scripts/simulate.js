// Simulates the cases of RFC 8867, and rewrites the table and the plot of docs/congestion.md.
import { execFileSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';

import { format, resolveConfig } from 'prettier';

import { plot } from './support/simulation-plot.js';

const root = join(import.meta.dirname, '..');
const page = join(root, 'docs/congestion.md');
const TABLE = /(?<=<!-- simulation -->)[^]*(?=<!-- \/simulation -->)/;

function simulate() {
  const directory = join(root, 'build-native/simulate');
  const cmake = (...args) =>
    execFileSync('cmake', args, { stdio: ['ignore', 'ignore', 'inherit'] });
  cmake('-S', root, '-B', directory, '-DERIZO_TESTS=ON');
  cmake('--build', directory, '--target', 'erizo_simulate');
  return JSON.parse(execFileSync(join(directory, 'erizo_simulate'), { encoding: 'utf8' }));
}

function table(cases, source, title) {
  const percent = (share) => `${Math.round(share * 100)}%`;
  const rows = cases.map(({ name, [source]: outcome }) => [
    name,
    `${percent(outcome.utilisation)} (${percent(outcome.worstUtilisation)})`,
    `${outcome.delay} (${outcome.worstDelay})`,
    Math.round(outcome.slowest / 1000),
    outcome.fairness.toFixed(2),
  ]);
  const head = [title, 'Utilisation', 'Queue p95, ms', 'Slowest flow, kbit/s', 'Fairness'];
  return [head, ['---', ...Array(4).fill('--:')], ...rows]
    .map((cells) => `| ${cells.join(' | ')} |`)
    .join('\n');
}

const cases = simulate();
const options = { ...(await resolveConfig(page)), filepath: page };
const tables = await format(
  `${table(cases, 'encoder', 'Encoder')}\n\n${table(cases, 'simulcast', 'Simulcast')}`,
  options,
);
writeFileSync(page, readFileSync(page, 'utf8').replace(TABLE, `\n\n${tables}\n`));
writeFileSync(join(root, 'docs/images/congestion.svg'), plot(cases));
console.log(tables);
