import { afterEach, beforeEach, describe, expect, test, vi } from 'vitest';
import { CAMERA } from './support/client.js';
import { useVirtualClock, World } from './support/world.js';

let world;
beforeEach(async () => {
  useVirtualClock();
  world = await World.start();
});
afterEach(() => vi.useRealTimers());

const failsWith = (promise, code, message = '') =>
  expect(promise).rejects.toMatchObject({ code, message: expect.stringContaining(message) });

describe('joining', () => {
  test('lists the streams that are ready, in its own room only', async () => {
    const [alice, stranger] = [await world.join(), await world.join({ room: 'other' })];
    const { streamId } = await alice.publish({ attributes: { name: '<b>A</b>' } });
    const pending = await alice.request('publish', CAMERA);
    const bob = await world.join();

    expect(bob.joined.streams).toMatchObject([{ id: streamId, attributes: { name: '<b>A</b>' } }]);
    expect(stranger.events('stream-added')).toEqual([]);
    await failsWith(stranger.subscribe(streamId), 'not-found');
    await failsWith(bob.subscribe(pending.streamId), 'not-found');
  });

  test('checks the version first, and does not spend the token on a wrong one', async () => {
    const [client, token] = [world.connect(), await world.token()];
    await failsWith(client.request('join', { protocol: 2 }), 'unsupported-version');
    await failsWith(client.request('join', { protocol: 2, token }), 'unsupported-version');
    await failsWith(client.request('join', { protocol: 1 }), 'bad-request', 'token');
    await client.join(token);
    await failsWith(client.join(await world.token()), 'conflict');
  });

  test('is needed before anything else, and within 10 s', async () => {
    const [idle, member] = [world.connect(), await world.join()];
    await failsWith(idle.publish(), 'unauthorized', 'Join a room first');
    await world.advance(9999);
    expect(idle.closedBecause).toBeUndefined();
    await world.advance(1);
    expect([idle.closedBecause, member.closedBecause]).toEqual(['No join within 10 s', undefined]);
  });

  test('may be followed by a request at once', async () => {
    const client = world.connect();
    const [, { streamId }] = await Promise.all([
      client.join(await world.token()),
      client.publish(),
    ]);
    expect(client.events('stream-added')).toMatchObject([{ stream: { id: streamId } }]);
  });

  test('never logs the token', async () => {
    const [client, token] = [world.connect(), await world.token()];
    await failsWith(client.request('join', token), 'bad-request');
    await client.join(token);
    await failsWith(world.connect().join(token), 'unauthorized');
    expect(world.logs.filter(({ msg }) => msg === 'Refused a message')).toHaveLength(2);
    expect(JSON.stringify(world.logs)).not.toContain(token.slice(0, 40));
  });
});

describe('permissions', () => {
  test.each(['viewer', 'viewerWithData'])('a %s subscribes but does not publish', async (role) => {
    const { streamId } = await (await world.join()).publish();
    const viewer = await world.join({ role });
    await failsWith(viewer.publish(), 'unauthorized', 'may not publish');
    expect((await viewer.subscribe(streamId)).answer.added).toHaveLength(1);
  });

  test.each(['guest', 'constructor', '__proto__'])('the role %s only listens', async (role) => {
    const listener = await world.join({ role });
    const { streamId } = await (await world.join()).publish();
    await failsWith(listener.subscribe(streamId), 'unauthorized');
    await failsWith(listener.publish(), 'unauthorized');
    expect(listener.events('stream-added')).toHaveLength(1);
  });

  test('a role can be refused one kind of track', async () => {
    const roles = { radio: { publish: true, subscribe: { video: false } } };
    const client = await (await World.start({ roles })).join({ role: 'radio' });
    const { streamId } = await client.publish();
    await failsWith(client.subscribe(streamId), 'unauthorized', 'with video');
    const { placement } = await client.subscribe(streamId, { video: false });
    expect(placement.tracks).toMatchObject([{ kind: 'audio' }]);
  });

  test('only the owner changes a stream or uses a connection', async () => {
    const [alice, bob] = [await world.join(), await world.join()];
    const { streamId, placement } = await alice.publish();
    const change = { streamId, attributes: { muted: true } };
    await failsWith(bob.request('set-attributes', change), 'unauthorized');
    await failsWith(bob.request('unpublish', { streamId }), 'unauthorized');
    await failsWith(bob.negotiate(placement), 'not-found');
    await failsWith(bob.ready(placement), 'not-found');

    await alice.request('set-attributes', change);
    await world.settle();
    expect(bob.events('stream-attributes')).toEqual([change]);
    expect((await world.join()).joined.streams).toMatchObject([{ attributes: { muted: true } }]);
  });
});

describe('limits', () => {
  test('a client publishes at most 64 streams', async () => {
    const client = await world.join();
    await Promise.all(Array.from({ length: 64 }, () => client.request('publish', CAMERA)));
    await failsWith(client.publish(), 'limit', '64');
    await (await world.join()).publish();
  });

  test('a client queues at most 1024 requests', async () => {
    const client = await world.join();
    const { streamId } = await client.publish();
    const requests = Array.from({ length: 1025 }, () =>
      client.request('unsubscribe', { streamId }),
    );
    const refused = (await Promise.allSettled(requests)).flatMap(({ reason }) => reason ?? []);
    expect(refused).toMatchObject([{ code: 'limit' }]);
  });

  test('attributes are bounded in size and depth', async () => {
    const client = await world.join();
    const nested = (levels) => (levels === 1 ? {} : { next: nested(levels - 1) });
    await client.publish({ attributes: nested(32) });
    await failsWith(client.publish({ attributes: nested(33) }), 'bad-request', 'nesting');
    await failsWith(client.publish({ attributes: { a: 'a'.repeat(16_384) } }), 'bad-request');
  });
});

describe('placement', () => {
  test('a room keeps one ErizoJS, and a new room takes the emptiest', async () => {
    world = await World.start({ processes: 2 });
    const place = async (room) => (await (await world.join({ room })).publish()).placement.erizoId;
    const [first, second] = world.erizos.map(({ erizoId }) => erizoId);
    const placed = [await place('a'), await place('b'), await place('b'), await place('a')];
    expect(placed).toEqual([first, second, second, first]);
    expect(world.erizos.map(({ engine }) => engine.port)).toEqual([40_000, 40_001]);
  });

  test('a dead ErizoJS takes only its own rooms with it', async () => {
    world = await World.start({ processes: 2 });
    const [alice, other] = [await world.join(), await world.join({ room: 'other' })];
    await alice.publish();
    await other.publish();
    alice.takeOrder();
    other.takeOrder();
    world.erizos[0].crash();
    await world.settle();

    expect(alice.events('connection-closed')).toMatchObject([{ error: { code: 'unavailable' } }]);
    expect(alice.takeOrder()).toEqual(['connection-closed', 'stream-removed']);
    expect(other.takeOrder()).toEqual([]);
  });

  test('a publish waits for the replacement of a dead ErizoJS', async () => {
    const client = await world.join();
    await client.publish();
    world.erizos[0].crash();
    const publishing = client.publish();
    await world.settle();
    await world.advance(1000);
    expect((await publishing).placement.erizoId).toBe(world.erizos[1].erizoId);
    expect(world.engine.port).toBe(40_000);
  });
});

describe('leaving in mid-request', () => {
  test('a publish that was waiting for an ErizoJS reserves nothing for good', async () => {
    const client = await world.join();
    world.erizos[0].crash();
    await world.settle();
    const publishing = failsWith(client.publish(), 'closed');
    client.leave();
    await world.settle();
    await publishing;
    await world.advance(1000);
    expect(world.agent.isReady).toBe(true);
    expect(world.controller.isOccupied(client.joined.roomId)).toBe(false);
    // A reservation would still have its deadline running.
    expect(world.extraTimers).toBe(0);
  });

  test('a join that Nuve answers late leaves no member behind', async () => {
    let answer;
    vi.spyOn(world.nuve, 'request').mockReturnValue(new Promise((resolve) => (answer = resolve)));
    const client = world.connect();
    const joining = failsWith(client.join('token'), 'closed');
    client.leave();
    await world.settle();
    await joining;
    answer({ roomId: 'late', username: 'user', role: 'viewer', room: { name: 'late' } });
    await world.settle();
    expect(world.logs.slice(-2)).toMatchObject([{ msg: 'Client joined' }, { msg: 'Client left' }]);
    expect(world.controller.isOccupied('late')).toBe(false);
  });
});
