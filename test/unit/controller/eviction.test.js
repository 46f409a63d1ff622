import { expect, test, vi } from 'vitest';
import { DEFAULT_ROLES } from '../../../lib/config/roles.ts';
import { useCall } from './support/call.js';
import { CAMERA, CHAT } from './support/client.js';

let choose;
const call = useCall({ policy: () => choose?.() ?? { agentId: 'local' } });

const admin = (method, params) =>
  call.world.admin.request(method, { roomId: call.alice.joined.roomId, ...params });
const names = async () => (await admin('list-users')).users.map(({ name }) => name);

test('users are listed with their roles, room by room', async () => {
  await call.world.join({ username: '<b>Eve</b>', role: 'constructor' });
  await call.world.join({ room: 'another' });
  call.bob.leave();
  await call.world.settle();
  expect((await admin('list-users')).users).toEqual([
    { name: 'user', role: 'presenter', permissions: DEFAULT_ROLES.presenter },
    { name: '<b>Eve</b>', role: 'constructor', permissions: {} },
  ]);
  expect(await admin('list-users', { roomId: 'empty' })).toEqual({ users: [] });
});

test('every client of a name is evicted, and loses its media though its socket stays open', async () => {
  const { world, alice } = call;
  const eves = [await world.join({ username: 'eve' }), await world.join({ username: 'eve' })];
  const namesake = await world.join({ username: 'eve', room: 'another' });
  const { streamId } = await alice.publish({ data: true });
  const theirs = await eves[0].publish();
  await eves[1].subscribe(streamId, { data: true });

  expect(await admin('evict-user', { name: 'eve' })).toEqual({ count: 2 });
  expect([world.engine.connections.size, world.engine.streams.size]).toEqual([1, 1]);
  expect(await names()).toEqual(['user', 'user']);
  eves[0].sendText(JSON.stringify({ id: 99, method: 'publish', params: CHAT }));
  await alice.request('send-data', { streamId, message: 'secret' });
  await world.settle();
  for (const eve of eves) {
    expect(eve.received.at(-1)).toEqual({ method: 'evicted', params: { reason: 'user-deleted' } });
    expect(eve.closedBecause).toBe('The user was removed from the room');
  }
  expect(alice.events('stream-added')).toHaveLength(2);
  expect(alice.events('stream-removed')).toEqual([{ streamId: theirs.streamId }]);
  expect(namesake.closedBecause).toBeUndefined();
  expect(await admin('evict-user', { name: 'eve' })).toEqual({ count: 0 });
});

test('media stops at once even while a slow request of the client runs', async () => {
  const { world, alice } = call;
  const eve = await world.join({ username: 'eve' });
  await eve.subscribe((await alice.publish()).streamId);
  let decide;
  choose = () => new Promise((resolve) => (decide = resolve));
  eve.sendText(JSON.stringify({ id: 99, method: 'publish', params: CAMERA }));
  await world.settle();
  choose = undefined;

  const eviction = admin('evict-user', { name: 'eve' });
  await world.settle();
  expect(world.engine.streams.size).toBe(1);
  expect(await names()).toEqual(['user', 'user']);
  decide({ agentId: 'local' });
  expect(await eviction).toEqual({ count: 1 });
  expect((await world.media.agent.request('status', {})).erizos).toMatchObject([{ streams: 1 }]);
});

test.each([
  ['close-room', 'room-deleted', []],
  ['evict-user', 'user-deleted', ['user', 'user']],
])('%s catches a client whose token has just been redeemed', async (method, reason, left) => {
  const { world } = call;
  const token = await world.token({ username: 'eve' });
  const admission = await world.nuve.request('redeem-token', { token });
  let deliver;
  vi.spyOn(world.nuve, 'request').mockReturnValueOnce(new Promise((done) => (deliver = done)));
  const eve = world.connect();
  eve.sendText(JSON.stringify({ id: 1, method: 'join', params: { protocol: 1, token } }));
  await world.settle();

  const eviction = admin(method, { name: 'eve' });
  await world.settle();
  deliver(admission);
  await eviction;
  expect(await names()).toEqual(left);
  expect(world.controller.isOccupied(admission.roomId)).toBe(left.length > 0);
  await world.settle();
  expect(eve.events('evicted')).toEqual([{ reason }]);
});

test('a room reports what comes and goes, in order and in pairs', async () => {
  const { world } = call;
  world.roomEvents.length = 0;
  const ada = await world.join({ room: 'talk', username: 'Ada' });
  const { clientId, roomId } = ada.joined;
  await ada.request('publish', CAMERA);
  const { streamId } = await ada.publish({ attributes: { a: 1 } });
  await admin('close-room', { roomId });

  const room = { roomId, roomName: 'talk' };
  const user = { clientId, name: 'Ada', role: 'presenter' };
  const kinds = { audio: true, video: true, screen: false, data: false };
  const stream = { id: streamId, ...kinds, attributes: { a: 1 } };
  expect(world.roomEvents).toEqual([
    { type: 'room-started', ...room },
    { type: 'user-joined', ...room, user },
    { type: 'stream-published', ...room, user, stream },
    { type: 'stream-unpublished', ...room, user, stream },
    { type: 'user-left', ...room, user },
    { type: 'room-finished', ...room },
  ]);
});
