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
const JOINS_PER_SECOND = 25;
/** The last of a step come one at a time: with all nodes on one machine, the rest wait for its cores. */
const TIMED_JOINS = 80;
const REST_MS = 3000;
/** Less than the default, so that eight nodes make a tree with three levels. */
const FAN_OUT = 3;
/** How much dearer than in the second step a join may be in a later one. The first warms V8 up. */
const TOLERANCE = { joinMs: 2, cpuMs: 1.5, busSent: 1.2, busDelivered: 1.2 };

/** What the cluster, with NATS, has used while `work` ran. */
async function meter(cluster, pids, work) {
  const read = async () => ({
    ...(await cluster.busMessages()),
    all: readThreads(pids),
    nats: readThreads([cluster.nats.pid]),
    at: performance.now(),
  });
  const before = await read();
  await work();
  const after = await read();
  const cpuMs = (of) => sum(cpuBetween(before[of], after[of]).values()) / 1000;
  return {
    ms: after.at - before.at,
    cpuMs: cpuMs('all'),
    natsCpuMs: cpuMs('nats'),
    sent: after.sent - before.sent,
    delivered: after.delivered - before.delivered,
  };
}

/** Resolves to the ms that each join took, of those in the `stream` and of those who came `alone`. */
async function grow(audience, nodes) {
  const start = performance.now();
  const join = async (_, index) => {
    await sleep(start + (index * 1000) / JOINS_PER_SECOND - performance.now());
    return audience.addViewer(nodes[index % NODES], { takesMedia: index < NODES });
  };
  const stream = await Promise.all(Array.from({ length: VIEWERS_PER_STEP - TIMED_JOINS }, join));
  const alone = [];
  while (alone.length < TIMED_JOINS) {
    alone.push(await audience.addViewer(nodes[alone.length % NODES], { takesMedia: false }));
  }
  return { stream, alone };
}

const rounded = (row) =>
  Object.fromEntries(Object.entries(row).map(([key, value]) => [key, Number(value.toFixed(2))]));

test('a join costs as much at 5,000 viewers as at 2,000', { timeout: 600_000 }, async () => {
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
      joinMs: median(times.alone),
      inStreamMs: median(times.stream),
      cpuMs: perJoin('cpuMs'),
      natsCpuMs: perJoin('natsCpuMs'),
      busSent: perJoin('sent'),
      busDelivered: perJoin('delivered'),
      restCores: restAfter.cpuMs / restAfter.ms,
      restSentPerS: (restAfter.sent / restAfter.ms) * 1000,
      restDeliveredPerS: (restAfter.delivered / restAfter.ms) * 1000,
      residentMiB: residentKib(pids) / 1024,
    });
    console.log(`${step * VIEWERS_PER_STEP} viewers are in`);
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
    const later = Math.max(...rows.slice(2).map((row) => row[key]));
    expect.soft(later, key).toBeLessThan(rows[1][key] * factor);
  }
});
