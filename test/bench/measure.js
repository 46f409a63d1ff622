// The part of `npm run bench` inside the network namespace. Its argument is the options, as JSON.
import { execFileSync } from 'node:child_process';
import { mkdirSync, writeFileSync } from 'node:fs';
import { constants, cpus, release } from 'node:os';
import { join } from 'node:path';
import { announce, main, ScriptError } from '../../scripts/support/project.js';
import { sum, summarise } from './figures.js';
import { loadServers } from './options.js';
import { allowedCores } from './process-tree.js';
import { table, writeReport } from './report/index.js';
import { SCENARIOS } from './scenarios.js';
import { RESULTS_FORMAT } from './server.js';
import { judgeTargets } from './targets.js';
import { Trial } from './trial.js';

const options = JSON.parse(process.argv[2]);
const cores = allowedCores();
const versions = {};
let currentTrial;

function pinSelf(list) {
  execFileSync('taskset', ['--all-tasks', '--cpu-list', '--pid', list.join(), `${process.pid}`]);
}

async function runTrial(name, server) {
  const { run, twoCores, workers = 1 } = SCENARIOS[name];
  const trial = new Trial({
    generatorCore: cores[0],
    serverCores: cores.slice(twoCores ? -2 : -1),
    onMeasuring: (pids) => options.verbose && console.log(`  measuring pids ${pids.join()}`),
  });
  currentTrial = trial;
  const measurements = name === 'capacity' ? 20 : 1;
  try {
    return await trial.guard(90 + measurements * (options.seconds + 10), async () => {
      versions[server.name] = await trial.start(server, { workers, checkout: options.checkout });
      return run(trial, options.seconds);
    });
  } finally {
    await trial.close();
  }
}

function describeFigures(figures) {
  const part = (key, digits, words) =>
    key in figures ? words.replace('#', figures[key].toFixed(digits)) : [];
  return [
    part('subscribers', 0, '# subscribers'),
    part('cpuMicrosPerPacket', 2, '# µs/packet'),
    part('lossPercent', 3, 'loss #%'),
    part('invalidPackets', 0, '# invalid'),
    part('surplusPackets', 0, '# surplus'),
    part('delayP50Ms', 1, 'p50 # ms'),
    part('delayP99Ms', 1, 'p99 # ms'),
    part('kibPerSubscriber', 0, '# KiB each'),
    part('joinSeconds', 1, 'all play in # s'),
    part('busiestWorkerPercent', 0, 'busiest Worker #%'),
    part('serverCpuPercent', 0, 'server #%'),
    part('generatorCpuPercent', 0, 'generator #%'),
    part('loadPercent', 0, '#% of the load sent'),
    part('generatorDrops', 0, '# dropped there'),
    part('otherCpuPercent', 0, 'other work #%'),
  ]
    .flat()
    .join(', ');
}

function describeThreads(threads) {
  const total = sum(threads.values());
  const busiest = [...threads].sort(([, a], [, b]) => b - a).slice(0, 6);
  return busiest.map(([name, time]) => `${name} ${((time / total) * 100).toFixed(1)}%`).join(', ');
}

/** Every round visits every row, so that a drift in the machine's speed reaches all alike. */
async function measureRows(servers) {
  const rows = options.scenarios
    .filter((scenario) => scenario in SCENARIOS)
    .flatMap((scenario) =>
      servers
        .filter(({ name }) => name === 'erizo-one' || SCENARIOS[scenario].peers)
        .map((server) => ({ scenario, server, rounds: [], failures: [] })),
    );
  for (let round = 1; round <= options.rounds; round++) {
    for (const { scenario, server, rounds, failures } of round % 2 ? rows : rows.toReversed()) {
      announce(`Round ${round} of ${options.rounds}: ${scenario}, ${server.name}`);
      try {
        const { figures, threads } = await runTrial(scenario, server);
        rounds.push(figures);
        console.log(`  ${describeFigures(figures)}`);
        if (options.verbose) console.log(`  threads: ${describeThreads(threads)}`);
      } catch (error) {
        failures.push(error.message);
        console.log(`  failed: ${options.verbose ? error.stack : error.message}`);
      }
    }
  }
  return rows.map((row) => ({ ...row, server: row.server.name, ...summarise(row.rounds) }));
}

async function addBrowserResults(results) {
  const { measureBrowser, formatBrowser } = await import('./browser/index.js');
  pinSelf(cores);
  results.browser = await measureBrowser({ log: console.log });
  console.log(formatBrowser(results.browser));
  const text = 'browser: a stream added to an open connection plays in a median of 300 ms or less';
  results.targets.push({ text, met: results.browser.passed, found: 'see its table' });
}

await main(async () => {
  if (cores.length < 2) throw new ScriptError('The benchmark needs two cores.');
  const stop = (signal) => {
    process.exit(128 + constants.signals[signal]);
  };
  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, stop);
  process.on('exit', () => void currentTrial?.kill());
  const machine = { cpu: cpus()[0].model, cores: cores.length, kernel: release() };

  // Signalling is the clients' work, so it stays off the server's core.
  pinSelf([cores[0]]);
  const rows = await measureRows(await loadServers(options.servers));
  const results = {
    format: RESULTS_FORMAT,
    date: new Date().toISOString(),
    machine: { ...machine, node: process.version },
    settings: { rounds: options.rounds, seconds: options.seconds },
    versions,
    rows,
    targets: judgeTargets(rows),
  };
  if (options.scenarios.includes('browser')) await addBrowserResults(results);

  mkdirSync(options.out, { recursive: true });
  writeFileSync(join(options.out, 'results.json'), `${JSON.stringify(results, null, 2)}\n`);
  writeReport(results, options.out);
  console.log(`\n${table(results)}`);
  for (const { text, met, found } of results.targets) {
    console.log(`${met ? 'pass' : 'MISS'}  ${text} (${found})`);
  }
  console.log(`The results are in ${options.out}`);
  return rows.some(({ failures }) => failures.length > 0) ? 1 : 0;
});
