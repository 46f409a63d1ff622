import { afterEach, beforeEach, describe, expect, test, vi } from 'vitest';
import { TICKET_LIFETIME_MS } from '../../../lib/protocol/nuve.ts';
import { newestStream } from './support/call.js';
import { CAMERA, CHAT } from './support/client.js';
import { Cluster } from './support/cluster.js';
import { fakeFfmpeg } from './support/fake-ffmpeg.js';
import { useVirtualClock } from './support/world.js';

let cluster, a, b, c, alice, bob, roomId;

async function start({ p2p, ...options } = {}) {
  cluster = new Cluster();
  const fakes = {};
  for (const id of ['a', 'b', 'c']) {
    fakes[id] = fakeFfmpeg();
    await cluster.add(id, { ...options, wrapErizo: fakes[id].wrapErizo });
    cluster.nodes[id].ffmpeg = fakes[id];
  }
  ({ a, b, c } = cluster.nodes);
  alice = await a.join({ username: 'alice', recover: true, p2p });
  vi.advanceTimersByTime(1);
  bob = await b.join({ username: 'bob', recover: true });
  ({ roomId } = alice.joined);
}

/** Returns the result once everyone has heard. */
async function done(promise) {
  const result = await promise;
  await cluster.settle();
  return result;
}

async function move({ joined }, node) {
  const client = node.connect();
  const params = { protocol: 1, ticket: joined.ticket, moving: true };
  client.joined = await done(client.request('rejoin', params));
  return client;
}

const reported = () => cluster.roomEvents.splice(0).map(({ type }) => type);
const heard = (client) => client.takeOrder().filter((name) => /^(stream|conn|peer)/.test(name));
const users = async (node) =>
  (await node.admin.request('list-users', { roomId })).users.map(({ name }) => name);
const subscriptionsAt = ({ engine }) =>
  [...engine.streams.values()].filter(({ isStarted, sourceId }) => isStarted && sourceId);
/** The nodes that a node takes relays from. */
async function parentsOf(node) {
  const { relays } = await node.media.erizo(node.erizos.at(-1).erizoId).request('stats', {});
  return relays.filter(({ direction }) => direction === 'in').map(({ peerId }) => peerId[0]);
}

/** Alice publishes at a, and Bob watches at b. */
async function call() {
  const camera = await done(alice.publish({ data: true }));
  await done(bob.subscribe(camera.streamId, { data: true }));
  heard(bob);
  reported();
  return camera;
}

beforeEach(useVirtualClock);
afterEach(() => {
  vi.useRealTimers();
  const errors = cluster.errors.filter(({ msg }) => msg !== 'ErizoJS ended');
  expect([...errors, ...alice.problems, ...bob.problems]).toEqual([]);
});

describe('a room at several nodes', () => {
  beforeEach(() => start());

  test("shows each node's streams to all, and relays each to a home once", async () => {
    const { streamId } = await done(alice.publish());
    expect(bob.events('stream-added')).toMatchObject([{ stream: { id: streamId } }]);
    const own = await bob.publish();
    const carol = await b.join();
    const { placement } = await bob.subscribe(streamId);
    await done(carol.subscribe(streamId));
    expect(placement.connectionId).toBe(own.placement.connectionId);
    expect(await parentsOf(b)).toEqual(['a']);
    expect((await c.join()).joined.streams.map(({ id }) => id)).toContain(streamId);
    const stats = await bob.request('stream-stats', { streamId });
    expect(stats.subscriberCount).toBe(2);

    await done(alice.request('unpublish', { streamId }));
    expect(carol.events('stream-removed')).toEqual([{ streamId }]);
    expect(subscriptionsAt(b)).toEqual([]);
  });

  test('is seen by a WHEP player before it joins', async () => {
    const first = await done(bob.publish());
    vi.advanceTimersByTime(1);
    const second = await done(alice.publish());
    reported();
    const { streams } = await c.controller.preview(await c.token());
    expect(streams.map(({ id }) => id)).toEqual([first.streamId, second.streamId]);
    await cluster.advance(6000);
    expect([c.controller.isOccupied(roomId), reported()]).toEqual([false, []]);
  });

  test('carries data, attributes and mutes, and lets no other client change a stream', async () => {
    const { streamId } = await call();
    await alice.request('send-data', { streamId, message: 'hi', serial: 1 });
    await alice.request('set-attributes', { streamId, attributes: { a: 1 } });
    await done(alice.request('update-publication', { streamId, settings: { muteAudio: true } }));
    expect(bob.events('stream-data')).toEqual([{ streamId, message: 'hi', serial: 1 }]);
    expect(bob.events('stream-attributes')).toEqual([{ streamId, attributes: { a: 1 } }]);
    expect(bob.events('stream-muted')).toEqual([{ streamId, audio: true, video: false }]);
    for (const method of ['unpublish', 'send-data', 'set-attributes']) {
      const params = { streamId, message: '', attributes: {} };
      await expect(bob.request(method, params)).rejects.toThrow('belongs to another client');
    }
  });

  test('has one active speaker, whom an equally loud voice does not talk over', async () => {
    const ids = [(await alice.publish()).streamId, (await bob.publish()).streamId];
    const voices = [a, b].map(({ engine }) => newestStream(engine));
    async function talk(...levels) {
      for (let report = 0; report < 6; report++) {
        levels.forEach((level, index) => voices[index].emit({ type: 'audio-level', level }));
        await cluster.advance(250);
      }
    }
    await talk(60, 0);
    await talk(60, 60);
    await talk(0, 60);
    for (const client of [alice, bob]) {
      expect(client.events('active-speaker').map(({ streamId }) => streamId)).toEqual(ids);
    }
    expect((await c.join()).joined.activeSpeaker).toBe(ids[1]);
  });

  test('is listed, cleared and deleted from a node that does not have it', async () => {
    const { streamId } = await call();
    expect(await users(c)).toEqual(['alice', 'bob']);
    expect((await c.admin.request('list-streams', { roomId })).streams).toMatchObject([
      { id: streamId, user: { name: 'alice' } },
    ]);
    const eviction = await done(c.admin.request('evict-user', { roomId, name: 'alice' }));
    expect([eviction.count, heard(bob)[0]]).toEqual([1, 'stream-removed']);
    await done(c.admin.request('close-room', { roomId }));
    expect(bob.events('evicted')).toEqual([{ reason: 'room-deleted' }]);
    expect(reported()).toEqual(['stream-unpublished', 'user-left', 'user-left', 'room-finished']);
  });

  test('starts and finishes once, though all nodes open and close it at once', async () => {
    reported();
    const tokens = [];
    for (const node of [a, b, c]) tokens.push(await node.token({ room: 'other' }));
    const clients = await done(Promise.all([a, b, c].map((n, i) => n.connect().join(tokens[i]))));
    for (const client of clients) client.leave();
    await cluster.advance(6000);
    expect(reported().filter((type) => type.startsWith('room'))).toEqual([
      'room-started',
      'room-finished',
    ]);
  });

  test('costs the bus no more for its 100th viewer than for its 5th', async () => {
    const { streamId } = await call();
    const costs = [];
    for (let viewer = 0; viewer < 100; viewer++) {
      await cluster.advance(100);
      const { call, topic } = b.bus.traffic.sent;
      await done((await b.join()).reserveSubscription(streamId));
      costs.push(b.bus.traffic.sent.call - call + b.bus.traffic.sent.topic - topic);
    }
    expect(new Set(costs.slice(4))).toEqual(new Set([1]));
  });

  test('restores the subscribers of other nodes after a crash', async () => {
    const camera = await call();
    a.erizos[0].crash();
    await cluster.advance(2000);
    expect(subscriptionsAt(b)).toEqual([]);
    await done(alice.restore(camera, { data: true }));
    expect(heard(bob)).toEqual(['stream-interrupted', 'connection-closed', 'stream-restored']);
    await done(bob.subscribe(camera.streamId));
    b.erizos[0].crash();
    await cluster.advance(2000);
    await done(bob.subscribe(camera.streamId));
    expect([subscriptionsAt(b).length, reported()]).toEqual([1, []]);
  });

  test("records at the stream's node, whichever node is asked", async () => {
    const { streamId } = await call();
    const { recordingId } = await bob.request('start-recording', { streamId });
    const { id } = await c.admin.request('start-recording', { roomId, streamId });
    expect([...a.ffmpeg.recordings.keys()]).toEqual([recordingId, id]);
    const stopped = await c.admin.request('stop-recording', { roomId, recordingId: id });
    expect(stopped).toMatchObject({ state: 'finished', files: [{ bytes: 9 }] });
    a.ffmpeg.recordings.get(recordingId).end({ code: 'limit', message: 'The disk is full' });
    await cluster.settle();
    expect(bob.events('recording-failed')).toMatchObject([{ recordingId }]);
    await expect(bob.request('stop-recording', { recordingId })).rejects.toThrow('not being');
  });
});

test('the limit of a room counts all nodes, spends no token, and lets a member move', async () => {
  await start({ maxClientsPerRoom: 2 });
  const token = await c.token();
  await expect(c.connect().join(token)).rejects.toThrow('at most 2 clients');
  await move(alice, c);
  bob.leave();
  await cluster.advance(200);
  await c.connect().join(token);
});

test('peers at two nodes signal each other, until either leaves or dies', async () => {
  await start({ p2p: true });
  const streamId = await done(alice.announce(CAMERA));
  const { linkId } = await done(bob.reserveSubscription(streamId));
  const [{ linkId: farId }] = alice.events('peer-subscribed');
  const [offer, answer] = ['offer', 'answer'].map((type) => ({ description: { type, sdp: 'v' } }));
  alice.peer.notify('signal-peer', { linkId: farId, signal: offer });
  bob.peer.notify('signal-peer', { linkId, signal: answer });
  await cluster.settle();
  expect(bob.events('peer-signal')).toEqual([{ linkId, signal: offer }]);
  expect(alice.events('peer-signal')).toEqual([{ linkId: farId, signal: answer }]);
  await done(bob.request('unsubscribe', { streamId }));
  expect(alice.events('peer-unsubscribed')).toEqual([{ streamId, linkId: farId }]);
  await bob.reserveSubscription(streamId);
  cluster.kill('b');
  await cluster.advance(6000);
  expect(alice.events('peer-unsubscribed')).toHaveLength(2);
});

describe('a client that changes nodes', () => {
  beforeEach(() => start());

  test('moves unseen: relays switch once it is ready, and its recording follows', async () => {
    const camera = await call();
    const { streamId } = camera;
    const { recordingId } = await alice.request('start-recording', { streamId });
    const [subscription] = subscriptionsAt(b);
    const moved = await move(alice, c);
    expect((await users(b)).sort()).toEqual(['alice', 'bob']);
    const restore = { streamId, proof: camera.proof };
    const { placement } = await moved.request('publish', { ...CAMERA, data: true, restore });
    await done(moved.negotiate(placement));
    await done(alice.request('send-data', { streamId, message: 'old' }));
    expect(await parentsOf(b)).toEqual(['a']);

    await done(moved.ready(placement));
    alice.leave();
    await cluster.advance(40_000);
    await done(moved.request('send-data', { streamId, message: 'new' }));
    expect(await parentsOf(b)).toEqual(['c']);
    expect(subscriptionsAt(b)[0]).toBe(subscription);
    expect(heard(bob)).toEqual(['stream-data', 'stream-data']);
    expect(reported()).toEqual(['recording-file-completed']);
    await moved.request('stop-recording', { recordingId });
    expect(cluster.roomEvents.at(-1).recording.files.map(({ bytes }) => bytes)).toEqual([9, 9]);
  });

  test('moves unseen from a draining agent to another of the same controller', async () => {
    const camera = await call();
    await alice.request('start-recording', { streamId: camera.streamId });
    a.state = 'draining';
    a.bus.announce();
    const moved = await move(alice, a);
    await done(moved.restore(camera, { data: true }));
    expect(alice.closedBecause).toBeUndefined();
    alice.leave();
    await cluster.advance(6000);
    expect([heard(bob), subscriptionsAt(b).length, await users(c)]).toEqual([
      [],
      1,
      expect.objectContaining({ length: 2 }),
    ]);
    const files = [a, b, c].map(({ ffmpeg }) => ffmpeg.recordings.size);
    expect([files[0], files[1] + files[2], a.controller.clientCount]).toEqual([0, 1, 1]);
  });

  test('takes its external input and its chat along', async () => {
    const input = { ...CAMERA, source: { url: 'rtsp://camera.test/1' } };
    const published = [await alice.request('publish', input), await alice.request('publish', CHAT)];
    await cluster.settle();
    heard(bob);
    const moved = await move(alice, c);
    await done(moved.request('publish', { ...input, restore: published[0] }));
    await done(moved.request('publish', { ...CHAT, restore: published[1] }));
    alice.leave();
    await cluster.advance(40_000);
    expect([heard(bob), a.ffmpeg.inputs.size, c.ffmpeg.inputs.size]).toEqual([[], 0, 1]);
  });

  test('keeps its old session for 30 s at most, and loses both to an eviction', async () => {
    await call();
    await move(bob, c);
    await cluster.advance(30_000);
    expect(bob.closedBecause).toMatch('rejoined');
    const moved = await move(alice, c);
    expect(await done(b.admin.request('evict-user', { roomId, name: 'alice' }))).toEqual({
      count: 1,
    });
    expect([alice, moved].map((client) => client.events('evicted').length)).toEqual([1, 1]);
    expect(reported().sort()).toEqual(['stream-unpublished', 'user-left']);
  });

  test('replaces its old session when it rejoins, and restores or gives up its streams', async () => {
    const camera = await call();
    const streamId = await done(alice.announce(CHAT));
    heard(bob);
    reported();
    const again = await done(c.rejoin(alice.joined.ticket));
    expect(alice.closedBecause).toMatch('rejoined');
    await done(again.restore(camera, { data: true }));
    await done(again.request('unpublish', { streamId }));
    expect(bob.events('stream-restored')).toEqual([{ streamId: camera.streamId }]);
    await cluster.advance(40_000);
    expect(bob.events('stream-removed')).toEqual([{ streamId }]);
    expect([await users(a), reported()]).toEqual([['bob', 'alice'], ['stream-unpublished']]);
  });
});

describe('failure', () => {
  beforeEach(() => start());

  test('of a node interrupts its streams, which go after 30 s unless restored', async () => {
    const camera = await call();
    const streamId = await done(alice.announce(CHAT));
    await c.join({ username: 'carol' });
    cluster.kill('a');
    await cluster.advance(6000);
    expect(bob.events('stream-interrupted')).toHaveLength(2);
    expect(await users(b)).toEqual(['bob', 'carol']);
    await done((await c.rejoin(alice.joined.ticket)).restore(camera, { data: true }));
    await done(bob.subscribe(camera.streamId));
    reported();
    await cluster.advance(30_000);
    expect(bob.events('stream-removed')).toEqual([{ streamId }]);
    expect([await parentsOf(b), reported()]).toEqual([['c'], ['stream-unpublished']]);
  });

  test('of the bus ends nothing, and what happened meanwhile arrives after it', async () => {
    const { streamId } = await call();
    const chatId = await done(alice.announce(CHAT));
    heard(bob);
    cluster.network.cut();
    const carol = await a.join({ username: 'carol' });
    await carol.subscribe(streamId);
    const late = await carol.publish();
    await alice.request('unpublish', { streamId: chatId });
    await cluster.advance(30_000);
    expect([heard(bob), subscriptionsAt(b).length]).toEqual([[], 1]);
    cluster.network.heal();
    await cluster.advance(6000);
    expect(bob.events('stream-added')).toMatchObject([{ stream: { id: late.streamId } }]);
    expect(heard(bob)).toEqual(['stream-added', 'stream-removed']);
    expect((await users(c)).sort()).toEqual(['alice', 'bob', 'carol']);
  });

  test('of the bus for minutes does not make a recording look abandoned', async () => {
    const { streamId } = await done(bob.publish());
    await bob.request('start-recording', { streamId });
    cluster.network.cut();
    await cluster.advance(200_000);
    cluster.network.heal();
    await cluster.advance(45_000);
    expect(b.ffmpeg.recordings.size).toBe(1);
  });

  test('to hear of an eviction is made good when a ticket is renewed', async () => {
    const { serviceId = '' } = await a.nuveOptions.store.getRoom(roomId);
    const expiresAt = Date.now() + TICKET_LIFETIME_MS;
    await a.nuveOptions.store.putEviction({
      id: 'e',
      serviceId,
      roomId,
      username: 'bob',
      expiresAt,
    });
    await cluster.advance(0.3 * TICKET_LIFETIME_MS);
    expect(await users(a)).toEqual(['alice']);
  });

  test("of one node's bus is followed by the evictions and rejoins that it missed", async () => {
    const carol = await a.join({ username: 'carol' });
    cluster.network.cut('a');
    await cluster.advance(6000);
    await b.admin.request('evict-user', { roomId, name: 'carol' });
    await c.rejoin(alice.joined.ticket);
    reported();
    cluster.network.heal('a');
    await cluster.advance(3000);
    expect([carol.closedBecause, alice.closedBecause]).toEqual([
      expect.stringMatching('removed'),
      expect.stringMatching('rejoined'),
    ]);
    expect([await users(a), reported()]).toEqual([['bob', 'alice'], ['user-left']]);
  });
});
