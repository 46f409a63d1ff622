import { pino } from 'pino';
import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { Agent } from '../../../lib/agent/agent.ts';

let agent, children, canStart, notify;
beforeEach(async () => {
  vi.useFakeTimers();
  [children, canStart, notify] = [[], true, vi.fn()];
  const spawn = (identity) => {
    const child = { ...identity, isAlive: true };
    child.started = canStart ? Promise.resolve(identity) : Promise.reject(new Error('Port in use'));
    child.exited = new Promise((resolve) => {
      child.stop = async () => {
        child.isAlive = false;
        resolve('SIGKILL');
      };
    });
    children.push(child);
    return child;
  };
  const log = pino({ level: 'silent' });
  agent = new Agent({ processes: 1, firstPort: 5000, spawn, controller: { notify }, log });
  await agent.start();
});
afterEach(() => vi.useRealTimers());

test('a process that dies is reported and replaced at once, on the same port', async () => {
  await vi.advanceTimersByTimeAsync(60_000);
  const [{ erizoId, stop }] = children;
  await stop();
  await vi.advanceTimersByTimeAsync(1);
  expect(notify.mock.calls).toEqual([['erizo-exited', { erizoId }]]);
  expect(() => agent.erizo(erizoId)).toThrow('has ended');
  expect(await agent.handlers['list-erizos']({ wait: false })).toEqual({
    erizos: [{ erizoId: children[1].erizoId, port: 5000 }],
  });
});

test('a replacement that cannot start is tried once a second until it can', async () => {
  canStart = false;
  await children[0].stop();
  const listing = agent.handlers['list-erizos']({ wait: true });
  await vi.advanceTimersByTimeAsync(5500);
  expect(await listing).toEqual({ erizos: [] });
  expect(children.map(({ isAlive }) => isAlive)).toEqual(Array(6).fill(false));
  canStart = true;
  await vi.advanceTimersByTimeAsync(500);
  expect(agent.isReady).toBe(true);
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
