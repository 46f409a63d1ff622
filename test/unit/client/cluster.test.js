import { afterEach, beforeEach, describe, expect, test, vi } from 'vitest';
import { useVirtualClock } from '../controller/support/world.js';
import { ClusterSimulation } from './support/cluster-simulation.js';
import { localStream } from './support/setup.js';

const ONE_OUTAGE = ['room-reconnecting', 'room-reconnected'];
const CONTROLLER = { processes: 0 };
const AGENT = { hasController: false };
let simulation;

beforeEach(() => {
  useVirtualClock();
  vi.spyOn(Math, 'random').mockReturnValue(0.99); // the longest of each jittered pause
});
afterEach(() => {
  vi.restoreAllMocks();
  vi.clearAllTimers();
  vi.useRealTimers();
  expect(simulation.cluster.errors).toEqual([]);
});

/** Alice, at `a`, and Bob each publish a `camera`, and subscribe to the other's as `stream`. */
async function startCall(nodes = { a: {}, b: {} }, bobsNode = 'b') {
  simulation = new ClusterSimulation();
  for (const [id, options] of Object.entries(nodes)) await simulation.add(id, options);
  const people = [await simulation.join('a', 'alice'), await simulation.join(bobsNode, 'bob')];
  for (const person of people) {
    person.camera = localStream({ data: true });
    await simulation.finish(person.room.publish(person.camera));
  }
  await simulation.advance(200);
  for (const [index, person] of people.entries()) {
    person.stream = person.room.remoteStreams.get(people[1 - index].camera.getID());
    await simulation.finish(person.room.subscribe(person.stream));
    person.heard = [];
    person.stream.on('stream-data', ({ msg }) => person.heard.push(msg));
  }
  await simulation.advance(200);
  for (const { events, network } of people) events.length = network.sent.length = 0;
  simulation.cluster.roomEvents.length = 0;
  return people;
}

const typesOf = ({ events }) => events.map(({ type }) => type);
const sentBy = ({ network }, name) => network.sent.filter(({ method }) => method === name);
const statesOf = ({ peerConnections }) => peerConnections.map((each) => each.connectionState);
const tracksOf = ({ stream }) => stream.stream.getTracks();
const homesOf = ({ room }) =>
  room.getConnections().map(({ erizoId, streams }) => [erizoId.split('.')[0], streams.length]);
const hasMoved = (person) => statesOf(person)[0] === 'closed';

describe('when its node drains', () => {
  test('a client moves unnoticed, and each data message arrives once', async () => {
    const [alice, bob] = await startCall();
    const bobsTracks = tracksOf(bob);
    const sent = [];
    const chatter = setInterval(() => {
      sent.push(sent.length);
      for (const { camera } of [alice, bob]) void camera.sendData(sent.at(-1));
    }, 25);
    await simulation.finish(simulation.drain('a'));
    clearInterval(chatter);
    await simulation.advance(200);

    expect(homesOf(alice)).toEqual([['b', 2]]);
    expect(statesOf(alice)).toEqual(['closed', 'connected']);
    expect(tracksOf(alice).map(({ readyState }) => readyState)).toEqual(['live', 'live']);
    expect(tracksOf(bob).every((track) => bobsTracks.includes(track))).toBe(true);
    expect(sentBy(bob, 'subscribe')).toEqual([]);
    expect([...alice.events, ...bob.events, ...simulation.cluster.roomEvents]).toEqual([]);
    expect(sent.length).toBeGreaterThan(50);
    expect([alice.heard, bob.heard]).toEqual([sent, sent]);
    await expect(simulation.cluster.nodes.a.join()).rejects.toThrow('draining');
  });

  test('it keeps the old path until the new one is connected and delivers', async () => {
    const [alice] = await startCall();
    const [oldTrack] = tracksOf(alice);
    const [old] = alice.peerConnections;
    const readyCount = () => sentBy(alice, 'ready').length;
    Object.assign(alice.network, { isBlocked: true, isStalled: true });
    void simulation.drain('a');
    await simulation.advance(3000);
    expect([statesOf(alice), readyCount()]).toEqual([['connected', 'new'], 0]);

    alice.peerConnections[1].setState('connected');
    await simulation.advance(3000);
    expect(readyCount()).toBeGreaterThan(0);
    expect(tracksOf(alice)[0]).toBe(oldTrack);
    expect(old.getSenders().filter(({ track }) => track)).toHaveLength(2);

    old.getStats = () => new Promise(() => undefined);
    await simulation.advance(500);
    alice.network.isStalled = false;
    await simulation.until(() => hasMoved(alice));
    expect(tracksOf(alice)).not.toContain(oldTrack);
    expect(alice.events).toEqual([]);
  });

  test('a new connection that fails is tried again, beside the old one', async () => {
    const [alice, bob] = await startCall();
    alice.network.isBlocked = true;
    void simulation.drain('a');
    await simulation.advance(1000);
    alice.network.isBlocked = false;
    alice.peerConnections[1].setState('failed');
    await simulation.until(() => hasMoved(alice), 25_000);
    expect(statesOf(alice)).toEqual(['closed', 'closed', 'connected']);
    expect([...alice.events, ...bob.events]).toEqual([]);
  });

  test('a stream that is unpublished in mid-move leaves the room', async () => {
    const [alice, bob] = await startCall();
    alice.network.isBlocked = true;
    void simulation.drain('a');
    await simulation.advance(1000);
    await simulation.finish(alice.room.unpublish(alice.camera));
    await simulation.advance(500);
    expect(typesOf(bob)).toEqual(['stream-removed']);
  });

  test('with no other node in reach it stays, and rejoins at its own address', async () => {
    const [alice] = await startCall();
    simulation.servers.b.isSilent = true;
    void simulation.drain('a');
    await simulation.advance(3000);
    expect([statesOf(alice), alice.events]).toEqual([['connected'], []]);

    await simulation.add('c');
    simulation.kill('a');
    simulation.route = (url) => (url.includes('//a.') ? 'c' : 'b');
    await simulation.until(() => alice.events.length === 2);
    expect(homesOf(alice)).toEqual([['c', 2]]);
  });
});

test.each([
  ['another controller', { a: CONTROLLER, b: CONTROLLER }, 'b'],
  ['the only controller', { a: CONTROLLER }, 'a'],
])("a draining agent's clients get a new home through %s", async (_, controllers, bobsNode) => {
  const people = await startCall({ ...controllers, old: AGENT }, bobsNode);
  await simulation.add('new', AGENT);
  void simulation.drain('old');
  await simulation.until(() => people.every(hasMoved));
  await simulation.advance(500);
  expect(people.map(homesOf)).toEqual([[['new', 2]], [['new', 2]]]);
  expect(people.flatMap(typesOf)).toEqual([]);
  expect(simulation.cluster.nodes.old.agent.status.erizos).toMatchObject([{ streams: 0 }]);
});

describe('when its node dies', () => {
  test.each([
    ['killed', { isSilent: false }],
    ['silent', { isSilent: true }],
    ['silent behind a load balancer that notices after 6 s', { isSilent: true, isBalanced: true }],
  ])('%s, a client is back within 10 s', async (_, { isSilent, isBalanced }) => {
    const [alice, bob] = await startCall();
    let turn = 0;
    const noticedAt = Date.now() + 6000;
    if (isBalanced) simulation.route = () => (Date.now() < noticedAt && turn++ % 2 ? 'a' : 'b');
    simulation.kill('a', { isSilent });
    await simulation.until(() => alice.events.length === 2, 10_000);
    await simulation.advance(500);
    expect(typesOf(alice)).toEqual(ONE_OUTAGE);
    expect([alice, bob].map(homesOf)).toEqual([[['b', 2]], [['b', 2]]]);
    expect(bob.events).toEqual([]);
  });

  test('it turns to a node that has come since it joined', async () => {
    const [alice] = await startCall({ a: {} }, 'a');
    await simulation.add('b');
    await simulation.advance(200);
    simulation.kill('a');
    await simulation.until(() => alice.events.length === 2);
    expect(homesOf(alice)).toEqual([['b', 2]]);
  });
});

test('a client that was offline resumes at its own node', async () => {
  const [alice] = await startCall();
  alice.network.isOffline = true;
  alice.network.cut();
  await simulation.advance(1500);
  alice.network.isOffline = false;
  await simulation.until(() => alice.events.length === 2);
  expect([sentBy(alice, 'rejoin'), statesOf(alice)]).toEqual([[], ['connected']]);
});
