// `npm test [-- STEP...]`: from a new clone to the result of every check.
import { existsSync, readFileSync, rmSync } from 'node:fs';
import path from 'node:path';
import { BROWSERS } from './support/browsers.js';
import {
  build,
  downloadBrowser,
  installNpmPackages,
  installSystemPackages,
  requireNode,
} from './support/install.js';
import { run } from './support/processes.js';
import { announce, main, ROOT, ScriptError } from './support/project.js';
import {
  browser,
  isUbuntu,
  missingFrom,
  TO_BUILD,
  TO_RUN_DOWNLOADED_BROWSERS,
  TO_TEST,
} from './support/requirements.js';
import { countsInOutput, countsInReport, describeCounts, settle, sum } from './support/tally.js';

const NOTHING = { passed: 0, failed: 0 };
const bin = (name) => path.join(ROOT, 'node_modules/.bin', name);

async function check(command, ...args) {
  const passed = (await run(command, args)) === 0;
  return { passed: Number(passed), failed: Number(!passed) };
}

async function nativeTests() {
  let output = '';
  const onOutput = (text) => (output += text);
  const exitCode = await run(process.execPath, ['scripts/native-test.js'], { onOutput });
  return settle(exitCode, countsInOutput(output));
}

async function vitest(project, wrapper = []) {
  const report = path.join(ROOT, `.cache/test-logs/${project}.json`);
  rmSync(report, { force: true });
  const exitCode = await run(process.execPath, [
    ...wrapper,
    bin('vitest'),
    ...['run', '--project', project],
    ...['--reporter', 'default', '--reporter', 'json', '--outputFile.json', report],
  ]);
  const counts = existsSync(report) ? countsInReport(JSON.parse(readFileSync(report))) : NOTHING;
  return settle(exitCode, counts);
}

const STEPS = {
  prettier: () => check(bin('prettier'), '--check', '.'),
  tsc: () => check(bin('tsc')),
  eslint: () => check(bin('eslint'), '--max-warnings', '0'),
  pyflakes: () => check('pyflakes3', 'scripts', 'test'),
  unit: () => vitest('unit'),
  browser: () => vitest('browser', ['scripts/isolate.js']),
  native: nativeTests,
  'native-lint': () => check(process.execPath, 'scripts/native-lint.js'),
};

/** These use one core each and print only what is wrong, so they run side by side. */
const SINGLE_CORE = new Set(['prettier', 'tsc', 'eslint', 'pyflakes']);

async function prepare() {
  requireNode();
  const browsers = Object.keys(BROWSERS).map(browser);
  const downloads = isUbuntu() ? missingFrom(browsers) : [];
  const forBrowsers = downloads.length > 0 ? TO_RUN_DOWNLOADED_BROWSERS : browsers;
  await installSystemPackages([...TO_BUILD, ...TO_TEST, ...forBrowsers]);
  await installNpmPackages();
  for (const { name } of downloads) await downloadBrowser(name);
  await build();
}

const results = [];
await main(async () => {
  const names = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(STEPS);
  const unknown = names.find((name) => !Object.hasOwn(STEPS, name));
  if (unknown !== undefined) {
    throw new ScriptError(`No step "${unknown}". The steps: ${Object.keys(STEPS).join(', ')}.`);
  }
  await prepare();
  const runStep = async (name) => {
    announce(`Running ${name}`);
    const start = performance.now();
    const counts = await STEPS[name]();
    results.push({ name, ...counts, seconds: Math.round((performance.now() - start) / 1000) });
  };
  await Promise.all(names.filter((name) => SINGLE_CORE.has(name)).map(runStep));
  for (const name of names.filter((each) => !SINGLE_CORE.has(each))) await runStep(name);
  announce('Summary');
  for (const { name, seconds, ...counts } of results) {
    const verdict = counts.failed > 0 ? 'FAIL' : 'ok  ';
    console.log(`${verdict} ${name.padEnd(12)} ${describeCounts(counts)} in ${seconds} s`);
  }
});

const total = settle(process.exitCode, sum(results));
console.log(describeCounts(total));
process.exitCode = total.failed > 0 ? 1 : 0;
