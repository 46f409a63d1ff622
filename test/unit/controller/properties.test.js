import { setImmediate as nextTurn } from 'node:timers/promises';
import fc from 'fast-check';
import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { controllerApi } from '../../../lib/protocol/signalling.ts';
import { CAMERA, CHAT, CONNECTION_INFO } from './support/client.js';
import { useVirtualClock, World } from './support/world.js';

const RUNS = { seed: 20_240_229, numRuns: 300 };

beforeEach(useVirtualClock);
afterEach(() => vi.useRealTimers());
vi.setConfig({ testTimeout: 120_000 });

async function expectNothingLeft(world, clients) {
  for (const client of clients) client.leave();
  await world.settle();
  expect(world.errors).toEqual([]);
  expect([world.engine.connections.size, world.engine.streams.size]).toEqual([0, 0]);
  expect(world.controller.isOccupied(clients[0].joined.roomId)).toBe(false);
  expect(world.extraTimers).toBe(0);
  vi.clearAllTimers();
}

/** The path to every value inside `value`. */
function pathsOf(value, path = []) {
  if (typeof value !== 'object' || value === null) return [path];
  return [path, ...Object.entries(value).flatMap(([key, child]) => pathsOf(child, [...path, key]))];
}

function withValueAt(value, [key, ...rest], replacement) {
  if (key === undefined) return replacement;
  const copy = structuredClone(value);
  copy[key] = withValueAt(value[key], rest, replacement);
  return copy;
}

const junk = fc.oneof(
  fc.jsonValue({ maxDepth: 2 }),
  fc.integer({ min: -2, max: 300 }),
  fc.string(),
);

test('any text gets at most one reply, and the session goes on', async () => {
  const method = fc.constantFrom(...Object.keys(controllerApi), 'toString', '__proto__', '');
  const envelope = fc.record(
    { id: junk, method, params: junk, result: junk, error: junk },
    { requiredKeys: [] },
  );
  const text = fc.oneof(fc.string(), fc.json(), envelope.map(JSON.stringify));
  await fc.assert(
    fc.asyncProperty(text, async (message) => {
      const world = await World.start();
      const client = await world.join();
      client.takeOrder();
      client.sendText(message);
      await world.settle();
      expect(client.received.length).toBeLessThanOrEqual(1);
      expect((await client.publish()).answer.added).toHaveLength(1);
      await expectNothingLeft(world, [client]);
    }),
    RUNS,
  );
});

test("a request with one wrong value is answered, and spares a neighbour's call", async () => {
  await fc.assert(
    fc.asyncProperty(fc.nat(), junk, async (choice, replacement) => {
      const world = await World.start();
      const [neighbour, client] = [await world.join(), await world.join()];
      const theirs = await neighbour.publish();
      await neighbour.subscribe(theirs.streamId);
      const { streamId, placement } = await client.request('publish', { ...CAMERA, data: true });
      const { connectionId, mediaId } = placement;
      const requests = {
        publish: CAMERA,
        subscribe: { streamId: theirs.streamId, audio: true, video: true, singlePC: true },
        negotiate: { connectionId, connection: CONNECTION_INFO, add: [client.offerFor(placement)] },
        ready: { connectionId, mediaIds: [mediaId] },
        'set-attributes': { streamId, attributes: { a: 1 } },
        'send-data': { streamId, message: { a: 1 } },
        'update-client': { targetBandwidth: 1 },
        unsubscribe: { streamId: theirs.streamId },
        unpublish: { streamId },
      };
      const paths = pathsOf(requests).slice(1);
      const spoilt = withValueAt(requests, paths[choice % paths.length], replacement);
      for (const [method, params] of Object.entries(spoilt)) {
        const error = await client.request(method, params).catch((reason) => reason);
        expect(error.code).not.toBe('internal');
        expect(error.message ?? '').not.toContain('Invalid reply');
      }
      client.leave();
      await world.settle();
      expect([world.engine.connections.size, world.engine.streams.size]).toEqual([1, 2]);
      await expectNothingLeft(world, [neighbour]);
    }),
    RUNS,
  );
});

/** Replays what a client heard, failing on anything out of causal order. Returns its streams. */
function replay({ received }, subscribedStreamOf) {
  const streams = new Set();
  const connections = new Map();
  for (const { id, method, params, result } of received) {
    for (const stream of result?.streams ?? []) streams.add(stream.id);
    if (method === 'stream-added') streams.add(params.stream.id);
    if (method === 'stream-removed') expect(streams.delete(params.streamId)).toBe(true);
    if (method === 'connection-closed') {
      expect(connections.get(params.connectionId)).toBe('open');
      connections.set(params.connectionId, 'closed');
    }
    if (!result?.placement) continue;
    const { connectionId, mediaId } = result.placement;
    expect(connections.get(connectionId), `reply ${id}`).not.toBe('closed');
    connections.set(connectionId, 'open');
    expect([...connections.values()].filter((state) => state === 'open')).toHaveLength(1);
    if (!result.streamId) expect(streams).toContain(subscribedStreamOf.get(mediaId));
  }
  return [...streams].sort();
}

test('racing clients hear everything in causal order, agree, and leave nothing', async () => {
  const step = fc.record({
    actor: fc.nat(2),
    action: fc.oneof(
      {
        weight: 12,
        arbitrary: fc.constantFrom('publish', 'chat', 'subscribe', 'unpublish', 'unsubscribe'),
      },
      { weight: 1, arbitrary: fc.constant('leave') },
    ),
    target: fc.nat(),
    turns: fc.nat(5),
  });
  await fc.assert(
    fc.asyncProperty(fc.array(step, { minLength: 10, maxLength: 50 }), async (steps) => {
      const world = await World.start();
      const clients = [await world.join(), await world.join(), await world.join()];
      const present = new Set(clients);
      const published = [];
      for (const owner of clients) published.push({ owner, ...(await owner.publish()) });
      const subscribedStreamOf = new Map();
      const actions = {
        publish: async (owner) => published.push({ owner, ...(await owner.publish()) }),
        chat: async (owner) => published.push({ owner, streamId: await owner.announce(CHAT) }),
        unpublish: (_, { owner, streamId }) => owner.request('unpublish', { streamId }),
        unsubscribe: (client, { streamId }) => client.request('unsubscribe', { streamId }),
        async subscribe(client, { streamId }) {
          const { placement } = await client.reserveSubscription(streamId, { data: true });
          if (!placement) return;
          subscribedStreamOf.set(placement.mediaId, streamId);
          await client.negotiate(placement);
          await client.ready(placement);
        },
        async leave(client) {
          present.delete(client);
          client.leave();
        },
      };

      const codes = [];
      const outcomes = [];
      for (const { actor, action, target, turns } of steps) {
        const acting = actions[action](clients[actor], published[target % published.length]);
        outcomes.push(acting.catch(({ code }) => codes.push(code)));
        for (let turn = 0; turn < turns; turn++) await nextTurn();
      }
      await Promise.all(outcomes);
      await world.settle();
      expect(['not-found', 'conflict', 'closed']).toEqual(expect.arrayContaining(codes));

      const latecomer = await world.join();
      const expected = latecomer.joined.streams.map(({ id }) => id).sort();
      for (const client of present) expect(replay(client, subscribedStreamOf)).toEqual(expected);
      await expectNothingLeft(world, [...clients, latecomer]);
    }),
    RUNS,
  );
});

test('in a peer-to-peer room, a publisher hears each link open and close once', async () => {
  const step = fc.record({
    actor: fc.nat(2),
    action: fc.constantFrom(
      'publish',
      'subscribe',
      'subscribe',
      'unpublish',
      'unsubscribe',
      'evict',
    ),
    target: fc.nat(),
    turns: fc.nat(3),
  });
  await fc.assert(
    fc.asyncProperty(fc.array(step, { minLength: 10, maxLength: 30 }), async (steps) => {
      const world = await World.start();
      const host = await world.join({ p2p: true });
      const join = (actor) => world.join({ username: String(actor) });
      const guests = [await join(0), await join(1), await join(2)];
      const evict = (actor) =>
        world.admin.request('evict-user', { roomId: host.joined.roomId, name: String(actor) });
      const streamIds = [await host.announce(CAMERA)];
      const actions = {
        publish: async () => streamIds.push(await host.announce(CAMERA)),
        unpublish: (_, streamId) => host.request('unpublish', { streamId }),
        subscribe: (actor, streamId) => guests[actor].reserveSubscription(streamId),
        unsubscribe: (actor, streamId) => guests[actor].request('unsubscribe', { streamId }),
        async evict(actor) {
          const evicted = guests[actor];
          await evict(actor);
          evicted.leave();
        },
      };
      const outcomes = [];
      for (const { actor, action, target, turns } of steps) {
        outcomes.push(actions[action](actor, streamIds[target % streamIds.length]).catch(() => 0));
        for (let turn = 0; turn < turns; turn++) await nextTurn();
      }
      for (const guest of guests) guest.leave();
      await Promise.all(outcomes);
      await world.settle();

      const open = new Set();
      for (const { method, params } of host.received) {
        if (method === 'peer-subscribed') open.add(params.linkId);
        if (method === 'peer-unsubscribed') expect(open.delete(params.linkId)).toBe(true);
      }
      expect([...open]).toEqual([]);
      await expectNothingLeft(world, [host]);
    }),
    { ...RUNS, numRuns: 60 },
  );
});

/** Replays what a client that recovers heard. Returns whether each of its streams is interrupted. */
function replayInterruptions({ received }) {
  const streams = new Map();
  for (const { method, params, result } of received) {
    for (const { id, interrupted = false } of result?.streams ?? []) streams.set(id, interrupted);
    if (method === 'stream-added') {
      expect(streams.has(params.stream.id)).toBe(false);
      streams.set(params.stream.id, false);
    }
    if (method === 'stream-removed') expect(streams.delete(params.streamId)).toBe(true);
    if (method === 'stream-interrupted' || method === 'stream-restored') {
      expect(streams.get(params.streamId)).toBe(method === 'stream-restored');
      streams.set(params.streamId, method === 'stream-interrupted');
    }
  }
  return streams;
}

test('through crashes and rejoins at any moment, clients agree and every stream can be restored', async () => {
  const step = fc.record({
    actor: fc.nat(2),
    action: fc.constantFrom(
      ...['publish', 'subscribe', 'subscribe', 'unpublish', 'unsubscribe'],
      ...['crash', 'restore', 'restore', 'giveUp', 'rejoin', 'leave', 'wait'],
    ),
    target: fc.nat(),
    turns: fc.nat(8),
  });
  await fc.assert(
    fc.asyncProperty(fc.array(step, { minLength: 10, maxLength: 40 }), async (steps) => {
      const world = await World.start();
      const join = () => world.join({ recover: true });
      const [witness, plain] = [await join(), await world.join()];
      const clients = [await join(), await join(), await join()];
      const everyone = [witness, plain, ...clients];
      const published = [];
      const actions = {
        publish: async (owner) => published.push({ owner, ...(await clients[owner].publish()) }),
        unpublish: (_, { owner, streamId }) => clients[owner].request('unpublish', { streamId }),
        subscribe: (actor, { streamId }) => clients[actor].subscribe(streamId),
        unsubscribe: (actor, { streamId }) => clients[actor].request('unsubscribe', { streamId }),
        restore: async (_, stream) =>
          Object.assign(stream, await clients[stream.owner].restore(stream)),
        giveUp: (_, { owner, placement: { connectionId } }) =>
          clients[owner].request('close-connection', { connectionId, recoverable: true }),
        crash: async () => world.erizos.at(-1).crash(),
        leave: async (actor) => clients[actor].leave(),
        wait: () => vi.advanceTimersByTimeAsync(2000),
        async rejoin(actor) {
          const next = world.connect();
          everyone.push(next);
          await next.rejoin(clients[actor].joined.ticket);
          clients[actor].leave();
          clients[actor] = next;
        },
      };
      for (const owner of clients.keys()) await actions.publish(owner);

      const codes = [];
      for (const { actor, action, target, turns } of steps) {
        const acting = actions[action](actor, published[target % published.length]);
        acting.catch(({ code }) => codes.push(code));
        for (let turn = 0; turn < turns; turn++) await nextTurn();
      }
      for (let round = 0; round < 4; round++) await world.advance(5000);
      expect(codes).not.toContain('internal');
      const heard = [...replayInterruptions(witness)];
      const latecomer = await join();
      expect(new Map(heard)).toEqual(replayInterruptions(latecomer));
      const visible = heard.filter(([, isInterrupted]) => !isInterrupted).map(([id]) => id);
      expect(replay(plain)).toEqual(visible.sort());

      for (const owner of clients.keys()) await actions.rejoin(owner);
      for (const stream of published) {
        await actions.restore(undefined, stream);
        await witness.subscribe(stream.streamId);
      }
      expect(world.engine.streams.size).toBe(2 * published.length);
      const { erizos } = await world.media.agent.request('status', {});
      expect(erizos).toMatchObject([{ streams: published.length }]);
      world.logs = world.logs.filter(({ msg }) => msg !== 'ErizoJS ended');
      await expectNothingLeft(world, [...everyone, latecomer]);
    }),
    { ...RUNS, numRuns: 60 },
  );
});
