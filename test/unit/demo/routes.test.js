import { fileURLToPath } from 'node:url';
import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { Addresses } from '../../../lib/cli/addresses.ts';
import { createHttpServer } from '../../../lib/cli/http.ts';
import { loadConfigFromOptions } from '../../../lib/config/options.ts';
import { DemoRooms } from '../../../lib/demo/rooms.ts';
import { demoRoutes } from '../../../lib/demo/routes.ts';
import { useVirtualClock, World } from '../controller/support/world.js';

const pageRoot = fileURLToPath(new URL('../../../lib/demo/public', import.meta.url));

let world, app;
beforeEach(async () => {
  useVirtualClock();
  world = await World.start();
  const { nuve, media, log } = world;
  const problem = () => (world.agent.isReady ? undefined : 'Not ready');
  app = createHttpServer({ bundleRoot: pageRoot, problem, log });
  const addresses = new Addresses(await loadConfigFromOptions({}));
  const addressFor = (request) => addresses.forSenderOf(request);
  await app.register(demoRoutes, { pageRoot, nuve, media, isOccupied: () => false, addressFor });
});
afterEach(async () => {
  await app.close();
  vi.useRealTimers();
});

const post = (payload, headers) =>
  app.inject({ method: 'POST', url: '/createToken/', payload, headers });

test('people who ask for one name together meet in one room', async () => {
  const replies = await Promise.all(['a', 'a', 'A'].map((room) => post({ username: 'u', room })));
  const clients = await Promise.all(replies.map(({ body }) => world.connect().join(body)));
  const [first, same, other] = clients.map(({ joined }) => joined.roomId);
  expect([same === first, other === first]).toEqual([true, false]);
});

test('a room keeps the mediaConfiguration of its first token request', async () => {
  await post({ username: 'u', mediaConfiguration: 'VP9_AND_OPUS' });
  const { body } = await post({ username: 'u', mediaConfiguration: 'H264_AND_OPUS' });
  const { placement } = await (await world.connect().join(body)).publish();
  expect(placement.tracks.map(({ codecs }) => codecs.map(({ name }) => name))).toEqual([
    ['opus'],
    ['VP9'],
  ]);
});

test("the body of Licode's example picks the room's type, or a room of the demo's by id", async () => {
  const join = async (body) =>
    (await world.connect().join((await post({ username: 'u', ...body })).body)).joined;
  const direct = await join({ room: 'a', type: 'p2p', mediaConfiguration: 'default' });
  const routed = await join({ room: 'b', type: 'erizo', roomId: null });
  expect([direct.p2p, routed.p2p]).toEqual([true, false]);
  expect((await join({ room: 'b', roomId: direct.roomId })).roomId).toBe(direct.roomId);
  const { roomId } = await world.nuve.request('create-room', { name: 'not the demo' });
  expect((await post({ username: 'u', roomId })).statusCode).toBe(404);
});

test('an unknown mediaConfiguration gets a warning that names it', async () => {
  await world.connect().join((await post({ username: 'u', mediaConfiguration: 'VP7' })).body);
  expect(world.logs.filter(({ level }) => level === 40)).toMatchObject([
    { mediaConfiguration: 'VP7' },
  ]);
});

test('any origin gets a token for the host that it asked', async () => {
  const headers = { host: '[2001:db8::1]:8080', origin: 'http://app.test' };
  const reply = await post({ username: 'u' }, headers);
  expect(reply.headers['access-control-allow-origin']).toBe('*');
  expect(JSON.parse(atob(reply.body))).toMatchObject({ host: headers.host, secure: false });
  const preflight = await app.inject({
    method: 'OPTIONS',
    url: '/createToken',
    headers: { ...headers, 'access-control-request-method': 'POST' },
  });
  expect([preflight.statusCode, preflight.headers['access-control-allow-origin']]).toEqual([
    204,
    '*',
  ]);
});

test.each([
  [{}, {}, 'username'],
  [{ username: 'u', room: 'r'.repeat(257) }, {}, 'room'],
  [{ username: 'u' }, { host: 'a/b' }, 'host'],
  ['{', { 'content-type': 'application/json' }, 'JSON'],
])('a bad token request gets its cause as plain text (%#)', async (payload, headers, cause) => {
  expect(await post(payload, headers)).toMatchObject({
    statusCode: 400,
    headers: { 'content-type': 'text/plain; charset=utf-8' },
    body: expect.stringContaining(cause),
  });
});

test('statistics are for direct loopback callers', async () => {
  const get = (options) => app.inject({ url: '/demo/stats', ...options });
  const reply = await get();
  expect(reply.json()).toMatchObject([{ pid: 1, port: 40_000, workers: [{ datagramsSent: 7 }] }]);
  expect(reply.headers).not.toHaveProperty('access-control-allow-origin');
  expect((await get({ remoteAddress: '192.0.2.127' })).statusCode).toBe(403);
  expect((await get({ headers: { 'x-forwarded-for': '192.0.2.9' } })).statusCode).toBe(403);
});

test('the server is healthy only while a media process runs', async () => {
  expect((await app.inject('/healthz')).statusCode).toBe(200);
  world.erizos[0].crash();
  await world.settle();
  expect((await app.inject('/healthz')).statusCode).toBe(503);
});

test('at the limit, only a room with no client and no live token makes way', async () => {
  const ids = [];
  const rooms = new DemoRooms(world.nuve, (id) => id === ids[0]);
  for (let n = 0; n < 1000; n++) ids.push(await rooms.findOrCreate(`room ${n}`));
  await expect(rooms.findOrCreate('new')).rejects.toMatchObject({ code: 'limit' });

  await world.advance(180_001);
  await rooms.findOrCreate('new');
  expect(await rooms.findOrCreate('room 0')).toBe(ids[0]);
  const request = { roomId: ids[1], username: 'u', role: 'viewer', host: 'a', secure: false };
  await expect(world.nuve.request('create-token', request)).rejects.toThrow('Room does not exist');
});
