// How long video stands still when a node drains or dies, and when the bus is away.
import { setTimeout as sleep } from 'node:timers/promises';
import { beforeAll, expect, test } from 'vitest';
import { startCluster } from './support/cluster.js';
import { launchBrowser } from './support/index.js';
import { connectionsOf, Meeting } from './support/meeting.js';

const SIZE = 3;
const OUTAGE_MS = 30_000;
const meeting = new Meeting();
let cluster, nodes, chromium, inChromium, inFirefox;

beforeAll(async () => {
  cluster = await startCluster(SIZE + 10);
  nodes = await Promise.all(Array.from({ length: SIZE }, () => cluster.startNode()));
  chromium = await launchBrowser('chromium');
  inChromium = await meeting.join('chromium', nodes[0], chromium);
  inFirefox = await meeting.join('firefox', nodes[1], await launchBrowser('firefox'));
  await meeting.join('third', nodes[2], chromium);
  await Promise.all(meeting.people.map((person) => meeting.publish(person)));
  await meeting.waitForPictures();
});

async function nodeOf(person) {
  const { signalling } = await connectionsOf(person);
  return nodes.find(({ address }) => address === signalling[0]);
}

const longest = (freezes) => Math.max(...freezes.map(({ ms }) => ms));

/** Ends the node that someone is on, starts another instead, and gives the longest freeze. */
async function replaceNodeOf(person, what, end) {
  const node = await nodeOf(person);
  nodes = nodes.filter((other) => other !== node);
  const start = Date.now();
  await end(node);
  await meeting.expectOn(nodes);
  await meeting.waitForPictures();
  await meeting.expectNoGhost(nodes);
  const freezes = await meeting.freezesSince(start);
  const sees = longest(freezes.filter(({ viewer }) => viewer === person.name));
  const isSeen = longest(freezes.filter(({ publisher }) => publisher === person.name));
  console.log(
    `${what}, the node of ${person.name}: froze ${sees} ms for it, ${isSeen} ms for its viewers, ` +
      `${longest(freezes)} ms at most`,
  );
  nodes.push(await cluster.startNode());
  return longest(freezes);
}

const cutCable = () => cluster.cutBus();

async function stopNats() {
  await cluster.nats.stop();
  return () => cluster.nats.start();
}

test.each([
  ['cut off', cutCable],
  ['stopped', stopNats],
])('a bus that is %s for 30 s stops no media and leaves no ghost', async (what, cut) => {
  const stayers = meeting.people.map(({ name }) => name);
  const guest = await meeting.join('guest', nodes[0], chromium);
  await meeting.publish(guest);
  await meeting.waitForPictures();

  const start = Date.now();
  const heal = await cut();
  await meeting.leave(guest);
  await sleep(start + OUTAGE_MS - Date.now());
  await heal();
  const healedAt = Date.now();
  await meeting.expectNoGhost(nodes);
  const agreedAfter = Date.now() - healedAt;
  // Long enough for any lease to run out that the outage had left stale.
  await sleep(8000);
  await meeting.expectNoGhost(nodes);
  const freezes = await meeting.freezesSince(start);
  console.log(`Bus ${what}: froze ${longest(freezes)} ms at most, agreed after ${agreedAfter} ms`);
  expect(freezes).toHaveLength(stayers.length * (stayers.length - 1));
  expect(longest(freezes)).toBeLessThan(1000);
});

test('a node that alone has been cut off from the bus is taken back', async () => {
  const heal = cluster.cutBus(await nodeOf(inChromium));
  await sleep(OUTAGE_MS / 2);
  heal();
  const healedAt = Date.now();
  await meeting.waitForPictures();
  console.log(`One node cut off: video moved again ${Date.now() - healedAt} ms after the repair`);
  await meeting.expectNoGhost(nodes);
});

const drain = (how) => async (node) => expect(await node.drain(how)).toBe(0);

function losePower(node) {
  node.machine.unplug();
  node.kill();
}

test.each([
  ['SIGTERM', 1000, drain('SIGTERM')],
  ['erizo drain', 1000, drain('command')],
  ['SIGKILL', 10_000, (node) => node.kill()],
  ['a machine that falls silent', 10_000, losePower],
])('after %s video is back within %i ms', async (what, limit, end) => {
  for (const person of [inChromium, inFirefox]) {
    expect.soft(await replaceNodeOf(person, what, end)).toBeLessThan(limit);
  }
});
