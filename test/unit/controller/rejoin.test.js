import { setImmediate as nextTurn } from 'node:timers/promises';
import { afterEach, beforeEach, describe, expect, test, vi } from 'vitest';
import { SqliteStore } from '../../../lib/nuve/sqlite/sqlite-store.ts';
import { ErizoError } from '../../../lib/protocol/errors.ts';
import { CHAT } from './support/client.js';
import { useVirtualClock, World } from './support/world.js';

const MINUTE = 60_000;
const DEMO = { issuer: { serviceId: 'root', key: async () => 'secret', isDemo: true } };

let world, ada, ticket, roomId;
beforeEach(async () => {
  useVirtualClock();
  world = await World.start();
  ada = await world.join({ username: 'Ada', recover: true });
  ({ ticket, roomId } = ada.joined);
});
afterEach(() => {
  vi.useRealTimers();
  expect(world.errors).toEqual([]);
});

/** Only the store and the key carry over. */
async function restart({ nuve, ...options } = {}) {
  vi.clearAllTimers();
  await vi.advanceTimersByTimeAsync(1);
  world = await World.start({ ...options, nuve: { store: world.nuveOptions.store, ...nuve } });
}

const evict = (name) => world.nuve.request('evict-user', { roomId, name });
const users = async () => (await world.admin.request('list-users', { roomId })).users;

async function joinAs(username) {
  const params = { roomId, username, role: 'presenter', host: 'a', secure: false };
  return world.connect().join((await world.nuve.request('create-token', params)).token, true);
}

async function expectEvicted(reason, code) {
  const client = world.connect();
  await expect(client.rejoin(ticket)).rejects.toMatchObject({ code });
  expect(client.events('evicted')).toEqual([{ reason }]);
  expect(await users()).toEqual([]);
}

test('after a restart, the client and its stream have their ids, and webhooks hear of both', async () => {
  const camera = await ada.publish();
  await restart();
  const back = await world.rejoin(ticket);
  expect(back.joined).toMatchObject({ clientId: ada.joined.clientId, roomId, streams: [] });
  await back.restore(camera);
  expect(world.roomEvents).toMatchObject([
    { type: 'room-started' },
    { type: 'user-joined', user: { clientId: ada.joined.clientId, name: 'Ada' } },
    { type: 'stream-published', stream: { id: camera.streamId } },
  ]);
});

test('a rejoin replaces a live session, and the room sees only an interruption', async () => {
  const bob = await joinAs('Bob');
  const [camera, chat] = [await ada.publish(), await ada.request('publish', CHAT)];
  await ada.subscribe((await bob.publish()).streamId);
  await bob.reserveSubscription(chat.streamId, { data: true });
  bob.takeOrder();
  world.roomEvents.length = 0;

  const back = await world.rejoin(ticket);
  expect(ada.closedBecause).toMatch(/rejoined/);
  expect(world.engine.streams.size).toBe(1);
  expect(back.joined.streams.map((stream) => stream.interrupted)).toEqual([true, true, undefined]);
  ada.leave();
  await back.restore(camera);
  await back.announce({ ...CHAT, restore: chat });
  await back.request('send-data', { streamId: chat.streamId, message: 'back' });
  await world.advance(MINUTE);
  expect(bob.takeOrder()).toEqual([
    ...['stream-interrupted', 'stream-interrupted'],
    ...['stream-restored', 'stream-restored', 'stream-data'],
  ]);
  expect(world.roomEvents).toEqual([]);
  expect(await users()).toHaveLength(2);
});

test('rejoins that race leave one client, and too many are refused', async () => {
  await ada.publish();
  const outcomes = await Promise.allSettled([1, 2, 3].map(() => world.rejoin(ticket)));
  expect(outcomes.map(({ reason }) => reason?.code)).toEqual([
    undefined,
    'unavailable',
    'unavailable',
  ]);
  for (let count = 3; count < 10; count++) (await world.rejoin(ticket)).leave();
  await expect(world.rejoin(ticket)).rejects.toThrow('can rejoin once in 5 s');
  await world.advance(5000);
  await world.rejoin(ticket);
  expect(await users()).toHaveLength(1);
});

describe('a ticket', () => {
  test('is given only to a client that recovers, and never logged', async () => {
    expect((await world.join()).joined.ticket).toBeUndefined();
    await world.rejoin(`${ticket}x`).catch(() => undefined);
    await world.rejoin(ticket.repeat(100)).catch(() => undefined);
    expect(JSON.stringify(world.logs)).not.toContain(ticket.slice(0, 40));
  });

  test('is refused once altered, or under another key', async () => {
    const [version, claims, signature] = ticket.split('.');
    const alter = (from, to) => {
      const text = Buffer.from(claims, 'base64url').toString().replace(from, to);
      return `${version}.${Buffer.from(text).toString('base64url')}.${signature}`;
    };
    const elsewhere = (await world.join({ room: 'another' })).joined.roomId;
    const altered = [alter(roomId, elsewhere), alter('presenter', 'owner'), `2${ticket.slice(1)}`];
    for (const forged of [...altered, '', `1.${claims}.`, await world.token()]) {
      await expect(world.rejoin(forged)).rejects.toThrow('not signed');
    }
    await restart({ nuve: { superservice: { id: 'root', key: 'changed' } } });
    await expect(world.rejoin(ticket)).rejects.toThrow('not signed');
  });

  test('expires after 10 minutes, and is renewed until its client leaves', async () => {
    await world.advance(10 * MINUTE);
    await expect(world.rejoin(ticket)).rejects.toThrow('expired');
    expect(ada.events('ticket')).toHaveLength(3);
    await restart();
    await world.rejoin(ada.events('ticket')[2].ticket);
  });

  test('holds the longest names', async () => {
    const name = '\u0001'.repeat(256);
    const grant = { room: name, username: name, role: name, mediaConfiguration: name };
    const { joined } = await world.join({ ...grant, recover: true });
    expect((await world.rejoin(joined.ticket)).joined.clientId).toBe(joined.clientId);
  });

  test('gives what its role allows now', async () => {
    const camera = await ada.publish();
    await restart({ roles: { presenter: { subscribe: true } } });
    const back = await world.rejoin(ticket);
    await expect(back.restore(camera)).rejects.toThrow('may not publish');
  });
});

describe('a rejoin is refused', () => {
  test('after an eviction, also across a restart, until the ticket has expired', async () => {
    expect(await evict('Ada')).toEqual({ count: 1 });
    await expectEvicted('user-deleted', 'unauthorized');
    await restart();
    await world.advance(10 * MINUTE - 2);
    await expectEvicted('user-deleted', 'unauthorized');
  });

  test('if the user was away when evicted', async () => {
    await restart();
    expect(await evict('Ada')).toEqual({ count: 0 });
    await expectEvicted('user-deleted', 'unauthorized');
  });

  test('if the eviction comes while the old session is being replaced', async () => {
    await ada.publish();
    const back = world.connect();
    back.sendText(JSON.stringify({ id: 1, method: 'rejoin', params: { protocol: 1, ticket } }));
    while (!ada.closedBecause) await nextTurn();
    await evict('Ada');
    await world.settle();
    expect(back.events('evicted')).toEqual([{ reason: 'user-deleted' }]);
    expect(world.roomEvents.at(-3).type).toBe('stream-unpublished');
    expect(world.controller.isOccupied(roomId)).toBe(false);
  });

  test('once the room is deleted', async () => {
    await world.nuve.request('delete-room', { roomId });
    await expectEvicted('room-deleted', 'not-found');
  });

  test('for no one else, and not for a later join of the same user, whatever the clock says', async () => {
    const bob = await joinAs('Bob');
    await evict('Ada');
    vi.setSystemTime(Date.now() - MINUTE);
    const again = await joinAs('Ada');
    for (const { joined } of [bob, again]) await world.rejoin(joined.ticket);
    await evict('Ada');
    await expect(world.rejoin(again.joined.ticket)).rejects.toThrow('was removed');
  });
});

test('an eviction that cannot be stored fails, and still ends the call', async () => {
  const full = new ErizoError('unavailable', 'The disk is full');
  vi.spyOn(world.nuveOptions.store, 'putEviction').mockRejectedValue(full);
  await expect(evict('Ada')).rejects.toBe(full);
  expect(await users()).toEqual([]);
});

test("the demo's room opens again after a restart, for newcomers too", async () => {
  const openRoom = () =>
    world.nuve.request('create-room', { name: 'demo', p2p: true, getOrCreate: true });
  ({ roomId } = await openRoom());
  ({ ticket } = (await joinAs('Ada')).joined);
  await restart({ nuve: { store: new SqliteStore() } });
  await expectEvicted('room-deleted', 'not-found');
  await restart({ nuve: DEMO });
  const { joined } = await world.rejoin(ticket);
  expect(joined).toMatchObject({ roomId, p2p: true });
  expect(await openRoom()).toEqual({ roomId });

  ({ ticket } = joined);
  await world.nuve.request('delete-room', { roomId });
  await expectEvicted('room-deleted', 'not-found');
});
