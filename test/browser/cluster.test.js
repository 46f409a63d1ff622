// One meeting lives through the life of a cluster, so each test begins where the last has ended.
import { beforeAll, expect, test } from 'vitest';
import { startCluster } from './support/cluster.js';
import { launchBrowser, recordedConnections, waitFor } from './support/index.js';
import { connectionsOf, Meeting } from './support/meeting.js';
import { waitForSound } from './support/participant.js';

const meeting = new Meeting();
let cluster, chromium, a, b, c, onA, onB, onC, alsoOnC;

beforeAll(async () => {
  cluster = await startCluster(5);
  let firefox;
  [chromium, firefox, a, b, c] = await Promise.all([
    launchBrowser('chromium'),
    launchBrowser('firefox'),
    ...Array.from({ length: 3 }, () => cluster.startNode()),
  ]);
  onA = await meeting.join('on-a', a, chromium);
  onB = await meeting.join('on-b', b, chromium);
  onC = await meeting.join('on-c', c, firefox);
  alsoOnC = await meeting.join('also-on-c', c, chromium);
  await Promise.all([onA, onB, onC].map((person) => meeting.publish(person)));
});

test('browsers on three nodes decode each other, with one connection each', async () => {
  await meeting.waitForPictures();
  await waitForSound(alsoOnC.page, 3);
  for (const [person, { address }] of [
    [onA, a],
    [onB, b],
    [onC, c],
    [alsoOnC, c],
  ]) {
    expect(await connectionsOf(person)).toEqual({ signalling: [address], media: [address] });
    expect(await recordedConnections(person.page)).toHaveLength(1);
  }
  await meeting.expectNoGhost([a, b, c]);
});

test('a stream crosses each link once, however many watch beyond it', async () => {
  const stats = await Promise.all([a, b, c].map((node) => node.stats()));
  const own = [onA, onB, onC].map(({ streamId }) => streamId);
  stats.forEach(({ relays }, here) => {
    const wanted = stats.flatMap(({ erizoId: peerId }, there) =>
      there === here ? [] : [`out ${own[here]} ${peerId}`, `in ${own[there]} ${peerId}`],
    );
    const found = relays.map((it) => `${it.direction} ${it.streamId} ${it.peerId}`);
    expect(found.sort()).toEqual(wanted.sort());
  });

  // The kernel's own count: one browser watches on b and two on c, and both get as much from a.
  const [toOne, toTwo] = [b, c].map(({ machine }) => machine.meterFrom(a.machine));
  await expect.poll(toOne).toBeGreaterThan(40_000);
  const ratio = toTwo() / toOne();
  expect(ratio).toBeGreaterThan(0.6);
  expect(ratio).toBeLessThan(1.5);
});

test('media flows while the bus is cut, and what changed meanwhile is known afterwards', async () => {
  const heal = cluster.cutBus();
  try {
    await meeting.leave(onB);
    await meeting.publish(alsoOnC);
    await waitFor('the nodes to miss the bus', () =>
      [a, b, c].every((node) => node.log().includes('The bus is down')),
    );
    await meeting.waitForPictures([onA.streamId, onC.streamId]);
  } finally {
    heal();
  }
  await meeting.expectNoGhost([a, b, c]);
  await meeting.waitForPictures();
  for (const { page } of meeting.people) expect(await recordedConnections(page)).toHaveLength(1);
});

test("a killed node's clients recover on another", async () => {
  a.kill();
  await meeting.expectOn([b, c]);
  await meeting.waitForPictures();
  await meeting.expectNoGhost([b, c]);
});

test('a node that gets SIGTERM moves its clients before it exits', async () => {
  expect(await c.drain('SIGTERM')).toBe(0);
  await meeting.expectOn([b]);
  await meeting.waitForPictures();
  await meeting.expectNoGhost([b]);
});

test('`erizo drain` hands the meeting to a controller-only and an agent-only node', async () => {
  const [controller, agent] = await Promise.all(['controller', 'agent'].map(cluster.startNode));
  expect(await b.drain('command')).toBe(0);
  await meeting.expectOn([controller], [agent]);
  await meeting.waitForPictures();
  await meeting.expectNoGhost([controller]);
});
