// The part of `npm run test:soak` inside the network namespace. Its argument is the options, as JSON.
import { setTimeout as delay } from 'node:timers/promises';
import { announce } from '../../scripts/support/project.js';
import { Generator } from '../bench/generator.js';
import { ProcessGroup } from '../bench/process-group.js';
import { allowedCores } from '../bench/process-tree.js';
import { excesses } from './baseline.js';
import { calls, churn, crowd } from './phases.js';
import { waitFor } from './room.js';
import { Server } from './server.js';

const WARM_UP = { seconds: 20, rooms: 500 };
const LONGEST_PHASE_MS = 30 * 60_000;
const READINGS = 5;

const options = JSON.parse(process.argv[2]);
const server = new Server(end);
const generators = new ProcessGroup(allowedCores(), end);

function end(error) {
  if (error) console.error(error);
  void generators.kill();
  void server.processes.kill();
  process.exit(error ? 1 : 0);
}

async function play(phase, amount) {
  const overdue = setTimeout(end, LONGEST_PHASE_MS, new Error(`${phase.name} did not end`));
  const started = performance.now();
  const summary = await phase({ server, newGenerator: () => new Generator(generators) }, amount);
  await generators.kill();
  clearTimeout(overdue);
  announce(`${phase.name}, ${Math.round((performance.now() - started) / 1000)} s: ${summary}`);
}

/** The least of a few readings, since a poll or a closing socket holds something for a moment. */
async function holdingsAtRest() {
  await waitFor('the server to drop every client', async () => {
    const left = await server.metrics('erizo_rooms', 'erizo_clients', 'erizo_media_connections');
    return left.every((count) => count === 0);
  });
  server.closeSockets();
  const least = {};
  for (let reading = 0; reading < READINGS; reading++) {
    await delay(1100);
    for (const [name, holdings] of Object.entries(await server.holdings())) {
      least[name] ??= holdings;
      for (const [key, value] of Object.entries(holdings)) {
        least[name][key] = Math.min(least[name][key], value);
      }
    }
  }
  console.table(least);
  return least;
}

async function soak() {
  await server.start(options);
  announce('Warming up for the baseline');
  await play(calls, WARM_UP.seconds);
  await play(churn, Math.min(WARM_UP.rooms, options.rooms));
  const baseline = await holdingsAtRest();

  const found = [];
  for (const [phase, amount] of [
    [calls, options.seconds],
    [churn, options.rooms],
    [crowd, options.crowd],
  ]) {
    if (amount === 0) continue;
    await play(phase, amount);
    // The packet pool keeps the size that a crowd gave it.
    const judgesMemory = !options.tsan && phase !== crowd;
    const excess = excesses(baseline, await holdingsAtRest(), { judgesMemory });
    found.push(...excess.map((text) => `After ${phase.name}, ${text}`));
  }
  if (found.length > 0) throw new Error(found.join('\n'));
  announce('Everything is back at its baseline');
}

for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => end(signal));
await soak().then(end, end);
