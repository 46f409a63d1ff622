import { readFileSync } from 'node:fs';
import { expect } from 'vitest';
import { run } from './network.js';
import { startPlanBClient } from './plan-b.js';
import { startServer } from './server.js';
import { waitFor } from './wait.js';

/** Of each process: all its private writable memory, touched or not. */
export const MEMORY_CAP = 512 * 1024 * 1024;
export const CAP_FLAG = `--data=${MEMORY_CAP}`;

/** A process reads its limit on descriptors when it starts, so a new ErizoJS must inherit it. */
async function limitDescriptors(server, count) {
  run('prlimit', ['--pid', String(server.pid), `--nofile=${count}`]);
  const [{ pid }] = await server.stats();
  process.kill(pid, 'SIGKILL');
  await waitFor('a new ErizoJS', async () => {
    const processes = await server.stats().catch(() => []);
    return processes.some((each) => each.port && each.pid !== pid);
  });
}

/** A server under the memory cap, and a call on its one ErizoJS that two libwebrtc clients decode. */
export async function startCappedServer(config, { descriptors } = {}) {
  const neighbours = [startPlanBClient(), startPlanBClient()];
  const server = await startServer({ config: { ...config, erizoAgent: { maxProcesses: 1 } } });
  if (descriptors) await limitDescriptors(server, descriptors);
  const [{ pid, port }] = await server.stats();
  const pids = [server.pid, pid];
  for (const each of pids) run('prlimit', ['--pid', String(each), CAP_FLAG]);
  for (const ask of neighbours) {
    await ask('join', await server.createToken({ room: 'neighbours' }));
    await ask('publish', 128);
  }

  async function expectUnharmed() {
    await Promise.all(neighbours.map((ask) => expectToPlay(ask, 1)));
    for (const ask of neighbours) {
      const connections = [{ state: 'connected' }];
      expect(await ask('report')).toMatchObject({ failures: [], connections });
    }
    // A process that had run out of memory would be gone.
    for (const each of pids) {
      expect(readFileSync(`/proc/${each}/limits`, 'utf8')).toMatch(
        new RegExp(`Max data size +${MEMORY_CAP} `),
      );
    }
  }

  function stop() {
    for (const { child } of neighbours) child.kill('SIGKILL');
    return server.stop();
  }

  await expectUnharmed();
  return { ...server, mediaPort: port, expectUnharmed, stop };
}

/** Waits until a Plan B client has decoded new pictures and sound of `count` streams. */
export async function expectToPlay(ask, count) {
  const received = async () => (await ask('report')).received;
  const before = await received();
  const isPlaying = ([id, { frames, loudChunks }]) =>
    frames > (before[id]?.frames ?? 0) + 1 && loudChunks > (before[id]?.loudChunks ?? 0);
  const playing = async () => Object.entries(await received()).filter(isPlaying).length;
  await waitFor(`${count} streams to play`, async () => (await playing()) === count, {
    interval: 40,
  });
}
