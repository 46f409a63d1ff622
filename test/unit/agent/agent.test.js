import { pino } from 'pino';
import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { Agent } from '../../../lib/agent/agent.ts';

let agent, children, canStart, notify;
const acquire = async (roomId, erizoId) =>
  (await agent.handlers.acquire({ roomId, erizoId })).erizoId;
const restarts = () => agent.handlers.status().restarts;
const ports = () => agent.handlers.status().erizos.map(({ port }) => port);

async function start(options) {
  [children, canStart, notify] = [[], true, vi.fn()];
  const spawn = (identity) => {
    const child = { ...identity, isAlive: true, health: { load: [0.1], overloaded: false } };
    child.remote = { request: async () => child.health };
    child.started =
      canStart && identity.port !== options?.busyPort
        ? Promise.resolve(identity)
        : Promise.reject(new Error('Port in use'));
    if (identity.port === options?.slowPort) child.started = options.slowStart;
    child.exited = new Promise((resolve) => {
      child.stop = async () => {
        child.isAlive = false;
        resolve('SIGKILL');
      };
      child.kill = child.stop;
    });
    children.push(child);
    return child;
  };
  const log = pino({ level: 'silent' });
  agent = new Agent({
    prerun: 1,
    max: 1,
    idleMs: 60_000,
    firstPort: 5000,
    spawn,
    controller: { notify },
    log,
    ...options,
  });
  await agent.start();
}
beforeEach(() => {
  vi.useFakeTimers();
  return start();
});
afterEach(() => vi.useRealTimers());

test('a process that dies is reported and replaced at once, on the same port', async () => {
  await vi.advanceTimersByTimeAsync(60_000);
  const [{ erizoId, stop }] = children;
  await stop();
  await vi.advanceTimersByTimeAsync(1);
  expect(notify.mock.calls).toEqual([['erizo-exited', { erizoId }]]);
  expect(() => agent.erizo(erizoId)).toThrow('has ended');
  expect(agent.handlers.status()).toMatchObject({
    erizos: [{ erizoId: children[1].erizoId, port: 5000 }],
  });
});

test('a replacement that cannot start is tried ever more rarely until it can', async () => {
  await vi.advanceTimersByTimeAsync(60_000);
  canStart = false;
  await children[0].stop();
  const refusal = acquire('room').catch((error) => error);
  await vi.advanceTimersByTimeAsync(0);
  for (const seconds of [1, 2, 4, 8, 16, 16]) {
    const before = children.length;
    await vi.advanceTimersByTimeAsync(seconds * 1000 - 1);
    expect(children).toHaveLength(before);
    await vi.advanceTimersByTimeAsync(1);
    expect(children).toHaveLength(before + 1);
  }
  expect(await refusal).toMatchObject({ code: 'unavailable' });
  expect(restarts()).toEqual({ exited: 1, hung: 0, failedStart: 7 });
  canStart = true;
  await vi.advanceTimersByTimeAsync(16_000);
  expect(agent.isReady).toBe(true);
});

test('processes that die young back off, unless they have carried a stream', async () => {
  const timeToReplace = async () => {
    const killedAt = performance.now();
    await children.at(-1).stop();
    do await vi.advanceTimersByTimeAsync(100);
    while (!agent.isReady);
    return performance.now() - killedAt;
  };
  for (const expected of [1000, 2000, 4000]) expect(await timeToReplace()).toBe(expected);
  for (let kill = 0; kill < 20; kill++) {
    await acquire('room');
    expect(await timeToReplace()).toBe(1000);
  }
});

test('a process that misses five polls is killed, reported and replaced', async () => {
  await vi.advanceTimersByTimeAsync(60_000);
  const [hung] = children;
  hung.health = new Promise(() => undefined);
  await vi.advanceTimersByTimeAsync(5999);
  expect(hung.isAlive).toBe(true);
  await vi.advanceTimersByTimeAsync(1);
  expect(children).toMatchObject([{ isAlive: false }, { isAlive: true }]);
  expect(notify.mock.calls).toEqual([['erizo-exited', { erizoId: hung.erizoId }]]);
  expect(restarts()).toEqual({ exited: 0, hung: 1, failedStart: 0 });
});

test('a process that always takes 4.5 s to answer is left alone', async () => {
  const [slow] = children;
  slow.remote.request = () => new Promise((resolve) => setTimeout(resolve, 4500, slow.health));
  await vi.advanceTimersByTimeAsync(60_000);
  expect(children).toMatchObject([{ isAlive: true }]);
});

test('an overloaded process is reported, and passed over though it has fewer streams', async () => {
  await start({ max: 2 });
  const [, second] = [await acquire('a'), await acquire('b')];
  await acquire('b', second);
  children[0].health = { load: [0.95, 0.4], overloaded: true };
  await vi.advanceTimersByTimeAsync(1000);
  expect(agent.handlers.status().erizos).toMatchObject(children.map(({ health }) => health));
  expect(await acquire('c')).toBe(second);
});

test.each([
  ['running', () => undefined],
  ['awaiting replacement', () => children[0].stop()],
])('closing with a process %s starts no other', async (_, prepare) => {
  await prepare();
  await vi.advanceTimersByTimeAsync(1);
  await agent.close();
  await vi.advanceTimersByTimeAsync(60_000);
  expect(children).toMatchObject([{ isAlive: false }]);
});

test('callers get an idle process, then a new one, then the least loaded', async () => {
  await start({ max: 3 });
  const ids = await Promise.all(['a', 'b', 'c'].map((room) => acquire(room)));
  expect(ids).toEqual(children.map(({ erizoId }) => erizoId));
  expect(ports()).toEqual([5000, 5001, 5002]);
  expect([await acquire('a', ids[0]), await acquire('d')]).toEqual([ids[0], ids[1]]);
  expect(agent.handlers.status().erizos).toMatchObject([
    { rooms: 1, streams: 2 },
    { rooms: 2, streams: 2 },
    { rooms: 1, streams: 1 },
  ]);
});

test('a spare is kept ready, and only idle processes beyond it are ended', async () => {
  await start({ max: 4 });
  const [, second] = [await acquire('a'), await acquire('b')];
  await vi.advanceTimersByTimeAsync(600_000);
  expect(ports()).toEqual([5000, 5001, 5002]);
  agent.handlers.release({ roomId: 'b', erizoId: second });
  await vi.advanceTimersByTimeAsync(600_000);
  expect(ports()).toEqual([5000, 5001]);
  expect(children).toHaveLength(3);
});

test('with no prerun, a process starts on demand and outlives its last stream by the idle time', async () => {
  await start({ prerun: 0 });
  await vi.advanceTimersByTimeAsync(60_000);
  expect([agent.isReady, ports()]).toEqual([true, []]);
  const erizoId = await acquire('a');
  await vi.advanceTimersByTimeAsync(600_000);
  agent.handlers.release({ roomId: 'a', erizoId });
  await vi.advanceTimersByTimeAsync(59_999);
  expect(ports()).toEqual([5000]);
  await vi.advanceTimersByTimeAsync(1);
  expect(ports()).toEqual([]);
});

test('when another process cannot start, a running one is shared', async () => {
  await start({ max: 2, busyPort: 5001 });
  expect(await Promise.all([acquire('a'), acquire('b')])).toEqual(
    Array(2).fill(children[0].erizoId),
  );
});

test('with no prerun, a process that could never start still fails the start', async () => {
  await expect(start({ prerun: 0, busyPort: 5000 })).rejects.toThrow('Port in use');
});

test('a caller waits 5 s at most for a slow start, and holds no place afterwards', async () => {
  const late = {};
  late.promise = new Promise((resolve) => (late.resolve = resolve));
  await start({ max: 2, slowPort: 5001, slowStart: late.promise });
  await acquire('first');
  const refused = expect(acquire('second')).rejects.toThrow('No media process');
  await vi.advanceTimersByTimeAsync(5000);
  await refused;
  late.resolve({ port: 5001 });
  await vi.advanceTimersByTimeAsync(1);
  expect(agent.handlers.status().erizos.map(({ streams }) => streams)).toEqual([1, 0]);
});
