// What the soak does to the server. Each phase resolves to a line for the report.
import { randomInt } from 'node:crypto';
import { setTimeout as delay } from 'node:timers/promises';
import { sum } from '../bench/figures.js';
import { cpuBetween, readThreads, residentKib } from '../bench/process-tree.js';
import { Room, waitFor } from './room.js';

const CALLS_AT_ONCE = 3;
const ROOMS_AT_ONCE = 3;
const LEAST_DELIVERED = 0.99;
const CROWD = 25;
const MOST_CROWD_GROWTH_KIB = 32 * 1024;
const MOST_IDLE_CPU = 0.05;

const oneOf = (choices) => choices[randomInt(choices.length)];
const pause = () => delay(randomInt(400));
const atOnce = (length, work) => Promise.all(Array.from({ length }, work));

/** Its stream may have gone at any moment. */
const unlessGone = (request) =>
  request.catch((error) => {
    if (error.cause?.code !== 'not-found' && error.cause?.code !== 'unavailable') throw error;
  });

const CHANGES = [
  ({ member, watched }) => member.request('unsubscribe', { streamId: oneOf(watched) }),
  ({ member, streamId }) => member.request('unpublish', { streamId }),
  ({ member, watched }) => member.request('stream-stats', { streamId: oneOf(watched) }),
  ({ member, streamId }) => member.request('stream-stats', { streamId }),
];

/** A client that recovers is waited for after its socket is cut, and so has vanished. */
const DEPARTURES = [
  ({ member }) => member.leave(),
  ({ member }) => member.close(),
  (user, room) => room.evict(user),
];

function hangUp({ member, connection }) {
  member?.close();
  connection.close({ politely: false });
}

async function depart(user, room) {
  const steps = [
    () => oneOf(DEPARTURES)(user, room),
    () => user.connection.close({ politely: oneOf([true, false]) }),
  ];
  for (const step of oneOf([steps, steps.toReversed()])) {
    await step();
    await pause();
  }
}

/** Resolves to the number of clients, as does `broadcast`. */
async function meeting(room) {
  const users = await room.meet(randomInt(2, 5), () => oneOf([true, false]));
  const staying = users.slice(0, oneOf([0, 0, 2]));
  await Promise.all(
    users.map(async (user) => {
      for (let count = randomInt(6); count > 0; count--) {
        await pause();
        await unlessGone(oneOf(CHANGES)(user));
      }
      if (!staying.includes(user)) await depart(user, room);
    }),
  );
  // Deleting a room would clear up after those who vanished, which the server must do by itself.
  if (staying.length > 0) await room.delete();
  staying.forEach(hangUp);
  return users.length;
}

async function broadcast(room) {
  const publisher = await room.exchangeSdp('/whip', { send: true });
  const viewers = await atOnce(2, () => room.exchangeSdp('/whep', { receive: 1 }));
  for (const { connection } of viewers) await waitFor('media', connection.plays);
  await viewers[0].end();
  await pause();
  if (oneOf([true, false])) await publisher.end();
  [publisher, ...viewers].forEach(hangUp);
  return viewers.length + 1;
}

/** Resolves to a function that gives the share of their packets that the clients have had since. */
async function watchDelivery(generator) {
  await generator.begin();
  return async () => {
    await generator.end();
    await delay(2000);
    const { delivered, owed, invalid } = await generator.report();
    const summary = `${delivered} of ${owed} packets delivered, ${invalid} invalid`;
    if (invalid > 0 || !(delivered / owed >= LEAST_DELIVERED)) throw new Error(`Only ${summary}`);
    return summary;
  };
}

/** Short calls that end in every way, beside one that must not notice. */
export async function calls({ server, newGenerator }, seconds) {
  const [generator, steadyGenerator] = [newGenerator(), newGenerator()];
  const steady = await (await Room.create(server, steadyGenerator)).meet(2);
  const delivery = await watchDelivery(steadyGenerator);
  const end = performance.now() + seconds * 1000;
  const sizes = [];
  await atOnce(CALLS_AT_ONCE, async () => {
    while (performance.now() < end) {
      const call = oneOf([meeting, meeting, meeting, broadcast]);
      sizes.push(await call(await Room.create(server, generator)));
    }
  });
  const summary = await delivery();
  steady.forEach(hangUp);
  return `${sizes.length} calls of ${sum(sizes)} clients; in the steady call, ${summary}`;
}

/** Each room gets a client that publishes over a connection of its own. */
export async function churn({ server, newGenerator }, count) {
  const generator = newGenerator();
  let left = count;
  await atOnce(ROOMS_AT_ONCE, async () => {
    while (left-- > 0) {
      const room = await Room.create(server, generator);
      const user = await room.enter({ recover: oneOf([true, false]) });
      await user.connect();
      await delay(randomInt(40));
      if (oneOf([true, false])) user.member.leave();
      await room.delete();
      hangUp(user);
    }
  });
  return `${count} rooms`;
}

async function coresUsed(pids, milliseconds) {
  const before = readThreads(pids);
  await delay(milliseconds);
  return sum([...cpuBetween(before, readThreads(pids)).values()]) / 1000 / milliseconds;
}

/** A large meeting, in which no queue may grow, and after which the server must be idle at once. */
export async function crowd({ server, newGenerator }, seconds) {
  const generator = newGenerator();
  const users = await (await Room.create(server, generator)).meet(CROWD);
  const pids = server.processes.pids();
  await delay(5000); // the histories fill
  const residentBefore = residentKib(pids);
  const delivery = await watchDelivery(generator);
  const busy = await coresUsed(pids, seconds * 1000);
  const growthKib = residentKib(pids) - residentBefore;
  const delivered = await delivery();
  users.forEach(hangUp);
  await delay(1000);
  const idle = await coresUsed(pids, 1000);
  const summary =
    `${delivered}; memory grew by ${growthKib} KiB; ${busy.toFixed(2)} cores, ` +
    `and ${idle.toFixed(3)} a second after all had left`;
  if (growthKib > MOST_CROWD_GROWTH_KIB || idle > MOST_IDLE_CPU) throw new Error(summary);
  return summary;
}
