// How long a call between Chromium and Firefox stands still after each failure of the server.
import { setTimeout as sleep } from 'node:timers/promises';
import { beforeAll, expect, test } from 'vitest';
import {
  BROWSERS,
  look,
  signalErizos,
  startCall,
  waitForPicture,
  waitForReconnection,
} from './support/outages.js';
import { failures } from './support/participant.js';

let call;

beforeAll(async () => {
  call = await startCall();
});

/** The ms from `fail`, or the time that it gives, until each browser shows moving video from a new connection. */
async function timeRecovery(fail) {
  const before = await Promise.all(call.pages.map(look));
  const start = (await fail()) ?? performance.now();
  const time = async (page, index) => {
    const { isSame } = await waitForPicture(page, {
      after: before[index].connection,
      interval: 40,
    });
    const elapsed = Math.round(performance.now() - start);
    await waitForReconnection(page);
    expect([isSame, await failures(page)]).toEqual([true, []]);
    return elapsed;
  };
  return Promise.all(call.pages.map(time));
}

async function restart(signal, downtimeMs = 0) {
  await call.server.halt(signal);
  await sleep(downtimeMs);
  call.server = await call.server.startAgain();
  return call.server.readyAt;
}

test.each([
  ['SIGKILL of every ErizoJS', 20, 3000, () => signalErizos(call.server, 'SIGKILL')],
  ['SIGSTOP of every ErizoJS', 2, 10_000, () => signalErizos(call.server, 'SIGSTOP')],
  ['a restart by SIGTERM', 2, 5000, () => restart('SIGTERM')],
  ['a restart by SIGKILL', 2, 5000, () => restart('SIGKILL')],
  ['a restart that takes 20 s', 1, 5000, () => restart('SIGKILL', 20_000)],
])('after %s, %i times in a row, video is back within %i ms', async (what, count, limit, fail) => {
  const rounds = [];
  while (rounds.length < count) rounds.push(await timeRecovery(fail));
  BROWSERS.forEach((name, index) => {
    const times = rounds.map((round) => round[index]).sort((a, b) => a - b);
    console.log(`${what}, ${name}: ${times.join(' ')} ms`);
  });
  expect(Math.max(...rounds.flat())).toBeLessThan(limit);
});
