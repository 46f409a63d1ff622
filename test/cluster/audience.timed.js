// What a join costs while one room grows to 5,000 viewers on 8 nodes.
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { median, sum } from '../bench/figures.js';
import { cpuBetween, readThreads, residentKib, withDescendants } from '../bench/process-tree.js';
import { startCluster } from '../browser/support/cluster.js';
import { Audience } from './audience.js';

const NODES = 8;
const STEPS = 5;
const VIEWERS_PER_STEP = 1000;
/** Joins come at a steady pace, so that their time is a join's own and not a queue's. */
const JOINS_PER_SECOND = 40;
const REST_MS = 3000;
/** Less than the default, so that eight nodes make a tree with three levels. */
const FAN_OUT = 3;
/** How much dearer than in the first step a join may be in a later one. */
const TOLERANCE = { joinMs: 2, cpuMs: 1.5, busSent: 1.2, busDelivered: 1.2 };

/** What the cluster, with NATS, has used while `work` ran. */
async function meter(cluster, pids, work) {
  const read = async () => ({
    ...(await cluster.busMessages()),
    threads: readThreads(pids),
    at: performance.now(),
  });
  const before = await read();
  await work();
  const after = await read();
  return {
    ms: after.at - before.at,
    cpuMs: sum(cpuBetween(before.threads, after.threads).values()) / 1000,
    sent: after.sent - before.sent,
    delivered: after.delivered - before.delivered,
  };
}

async function grow(audience, nodes) {
  const start = performance.now();
  const join = async (_, index) => {
    await sleep(start + (index * 1000) / JOINS_PER_SECOND - performance.now());
    // The last on each node takes the media.
    const takesMedia = index >= VIEWERS_PER_STEP - NODES;
    return audience.addViewer(nodes[index % NODES], { takesMedia });
  };
  return Promise.all(Array.from({ length: VIEWERS_PER_STEP }, join));
}

const rounded = (row) =>
  Object.fromEntries(Object.entries(row).map(([key, value]) => [key, Number(value.toFixed(2))]));

test('a join costs as much at 5,000 viewers as at 1,000', { timeout: 600_000 }, async () => {
  const audience = new Audience();
  const cluster = await startCluster(NODES, { cluster: { relayFanOut: FAN_OUT } });
  const nodes = [];
  while (nodes.length < NODES) nodes.push(await cluster.startNode());
  await audience.broadcastFrom(nodes[0]);
  const pids = withDescendants([cluster.nats.pid, ...nodes.map(({ pid }) => pid)]);
  const rest = () => meter(cluster, pids, () => sleep(REST_MS));

  const rows = [];
  let restBefore = await rest();
  for (let step = 1; step <= STEPS; step++) {
    let times;
    const busy = await meter(cluster, pids, async () => (times = await grow(audience, nodes)));
    const restAfter = await rest();
    // Leases, and those who are already there, cost the same whether or not anybody joins.
    const atRest = (key) => (restBefore[key] / restBefore.ms + restAfter[key] / restAfter.ms) / 2;
    const perJoin = (key) => (busy[key] - atRest(key) * busy.ms) / VIEWERS_PER_STEP;
    rows.push({
      viewers: step * VIEWERS_PER_STEP,
      joinMs: median(times),
      p99Ms: times.toSorted((a, b) => a - b)[Math.floor(times.length * 0.99)],
      cpuMs: perJoin('cpuMs'),
      busSent: perJoin('sent'),
      busDelivered: perJoin('delivered'),
      restCores: restAfter.cpuMs / restAfter.ms,
      restSentPerS: (restAfter.sent / restAfter.ms) * 1000,
      restDeliveredPerS: (restAfter.delivered / restAfter.ms) * 1000,
      residentMiB: residentKib(pids) / 1024,
    });
    console.log(JSON.stringify(rounded(rows.at(-1))));
    restBefore = restAfter;
  }
  console.table(rows.map(rounded));

  const { owed, delivered, invalid } = await audience.checkDelivery(5000);
  console.log(`${STEPS * NODES} viewers took the media: ${delivered} of ${owed} packets came`);
  expect.soft(owed).toBeGreaterThan(0);
  expect.soft(delivered / owed).toBeGreaterThan(0.999);
  expect.soft([invalid, audience.failures]).toEqual([0, []]);

  const stats = await Promise.all(nodes.map((node) => node.stats()));
  const relays = (way) => stats.map((it) => it.relays.filter((r) => r.direction === way).length);
  console.log(`Each node's parents: ${relays('in')}; its children: ${relays('out')}`);
  expect.soft(relays('in')).toEqual([0, ...Array(NODES - 1).fill(1)]);
  expect.soft(Math.max(...relays('out'))).toBeLessThanOrEqual(FAN_OUT);
  const users = await nodes[1].get(`/rooms/${audience.roomId}/users`);
  expect.soft(users.length).toBe(STEPS * VIEWERS_PER_STEP + 1);

  for (const [key, factor] of Object.entries(TOLERANCE)) {
    const later = Math.max(...rows.slice(1).map((row) => row[key]));
    expect.soft(later, key).toBeLessThan(rows[0][key] * factor);
  }
});
