import { PassThrough } from 'node:stream';
import { describe, expect, test, vi } from 'vitest';
import { DEFAULT_ROLES } from '../../../lib/config/roles.ts';
import { ErizoError } from '../../../lib/protocol/errors.ts';
import { basic, outcome, startNuve, useRest } from './support.js';

const rest = useRest();
const { call, addRoom, join } = rest;
const read = async (url, authorization) =>
  (await call(`GET ${url}`, undefined, authorization)).json();
const answer = async (...request) => outcome(await call(...request));
const NO_ROOM = [404, 'Room does not exist'];
const NO_USER = [404, 'User does not exist'];
const UPDATED = [200, 'Room Updated'];

async function evictionsOf(...clients) {
  await rest.world.settle();
  return clients.map((client) => client.events('evicted')[0]?.reason);
}

describe('a room', () => {
  const options = { p2p: true, mediaConfiguration: 'VP9_AND_OPUS', data: { a: 1, b: { c: 2 } } };

  test('gets a new name and data from PUT, and keeps what is left out', async () => {
    const room = await addRoom(options);
    const body = { name: 'b', options: { data: { d: 3 } } };
    expect(await answer(`PUT ${room}/`, body)).toEqual(UPDATED);
    expect(await answer(`PUT ${room}`, { options: { data: 1 } })).toEqual([400, 'Invalid room']);
    expect(await read(room)).toEqual({ _id: room.slice(7), ...options, name: 'b', data: { d: 3 } });
  });

  test('has its data merged by PATCH, also by two at once', async () => {
    const room = await addRoom(options);
    const changes = [{ data: { b: { d: 3 } } }, { data: { e: null }, p2p: false }];
    await Promise.all(changes.map((each) => call(`PATCH ${room}`, { options: each })));
    expect(await answer(`PATCH ${room}`)).toEqual(UPDATED);
    const { name, p2p, data } = await read(room);
    expect([name, p2p, data]).toEqual(['a', false, { a: 1, b: { d: 3 }, e: null }]);
    await call(`PATCH ${room}`, { name: 7, options: { data: 'text' } });
    expect(await read(room)).toMatchObject({ name: '7', data: 'text' });
  });

  test('cannot outgrow its limit by merging', async () => {
    const half = 'x'.repeat(9000);
    const room = await addRoom({ data: { a: half } });
    const reply = await answer(`PATCH ${room}`, { name: 'b', options: { data: { b: half } } });
    expect(reply).toEqual([400, expect.stringContaining('16384 characters')]);
    expect(await read(room)).toEqual({ _id: room.slice(7), name: 'a', data: { a: half } });
  });

  test('takes its users and tokens with it, and no others', async () => {
    const [room, another] = [await addRoom(), await addRoom()];
    const clients = [await join(room, 'ada'), await join(another, 'ada')];
    const unused = await rest.token(room, 'late');
    expect(await answer(`DELETE ${room}`)).toEqual([200, 'Room deleted']);
    expect(await evictionsOf(...clients)).toEqual(['room-deleted', undefined]);
    await expect(rest.world.connect().join(unused)).rejects.toThrow('Room does not exist');
    expect(await answer(`DELETE ${room}`)).toEqual(NO_ROOM);
  });

  test("is out of another service's reach on every route", async () => {
    const room = await addRoom();
    const client = await join(room, 'ada');
    const { paths } = await read('/openapi.json');
    const lines = Object.entries(paths)
      .filter(([path]) => path.includes('{roomId}'))
      .flatMap(([path, methods]) => Object.keys(methods).map((method) => `${method} ${path}`))
      .map((line) => line.replace('/rooms/{roomId}', room).replace('{name}', 'ada'));
    expect(lines).toHaveLength(13);
    const body = { name: 'taken', username: 'eve', role: 'presenter' };
    for (const line of lines) expect(await answer(line, body, basic('other'))).toEqual(NO_ROOM);
    const asked = { name: 'a', options: { getOrCreate: true } };
    expect((await call('POST /rooms', asked, basic('other'))).body).not.toContain(room.slice(7));
    expect([(await read(room)).name, await evictionsOf(client)]).toEqual(['a', [undefined]]);
  });

  test('is reported once when it is made, and when it or its service goes', async () => {
    const events = [];
    const nuve = startNuve({ events: { notify: (_, event) => events.push(event) } });
    const { serviceId } = await nuve['create-service']({ name: 's', key: 'k' });
    const create = (name) => nuve['create-room']({ name, serviceId, getOrCreate: true });
    const [{ roomId }] = [await create('a'), await create('a'), await create('b')];
    await nuve['delete-room']({ roomId, serviceId });
    await nuve['delete-service']({ serviceId });
    expect(events[0]).toEqual({ type: 'room-created', roomId, serviceId, roomName: 'a' });
    expect(events.slice(1).map(({ type, roomName }) => `${type} ${roomName}`)).toEqual([
      'room-created b',
      'room-deleted a',
      'room-deleted b',
    ]);
  });
});

describe('users', () => {
  test.each(['ada', '<b>a/b?c%</b>', '太'.repeat(256)])(
    'are listed, read and evicted by name (%#)',
    async (name) => {
      const room = await addRoom();
      const user = `${room}/users/${encodeURIComponent(name)}`;
      expect(await read(`${room}/users`)).toEqual([]);
      const clients = [await join(room, name), await join(room, name), await join(room, 'bo', 'x')];
      const listed = { name, role: 'viewer', permissions: DEFAULT_ROLES.viewer };
      const other = { name: 'bo', role: 'x', permissions: {} };
      expect(await read(`${room}/users/`)).toEqual([listed, listed, other]);
      expect(await read(user)).toEqual(listed);

      expect(await answer(`DELETE ${user}`)).toEqual([200, 'Success']);
      expect(await evictionsOf(...clients)).toEqual(['user-deleted', 'user-deleted', undefined]);
      for (const line of [`GET ${user}`, `DELETE ${user}`, `DELETE ${user}x`]) {
        expect(await answer(line)).toEqual(NO_USER);
      }
    },
  );

  test('are 503 while the controller does not answer', async () => {
    const room = await addRoom();
    const lost = new ErizoError('timeout', 'No answer');
    vi.spyOn(rest.world.nuveOptions.controller, 'request').mockRejectedValue(lost);
    for (const line of [`GET ${room}/users`, `GET ${room}/users/a`, `DELETE ${room}/users/a`]) {
      expect(await answer(line)).toEqual([503, 'The controller cannot be reached']);
    }
  });
});

describe('a service', () => {
  test('is made, used, read and deleted with its rooms and users', async () => {
    const { body } = await call('POST /services/', { name: 'shop', key: 'k' });
    expect(body).toMatch(/^"[\da-f]{24}"$/);
    const _id = JSON.parse(body);
    const own = basic(_id, 'k');
    const room = await addRoom({}, own);
    const clients = [await join(room, 'ada', 'viewer', own), await join(await addRoom(), 'ada')];
    const service = { _id, name: 'shop', key: 'k', rooms: [await read(room, own)] };
    expect(await read(`/services/${_id}`)).toEqual(service);
    expect(await read('/services')).toMatchObject([
      { _id: 'root', name: 'superService' },
      { _id: 'other' },
      service,
    ]);

    expect(await answer(`DELETE /services/${_id}`)).toEqual([200, 'Service deleted']);
    expect(await evictionsOf(...clients)).toEqual(['room-deleted', undefined]);
    expect((await call('GET /rooms', undefined, own)).statusCode).toBe(401);
    for (const line of [`GET /services/${_id}`, `DELETE /services/${_id}`, 'GET /services/%20']) {
      expect(await answer(line)).toEqual([404, 'Service not found']);
    }
  });

  test('is managed by the superservice alone, which cannot be deleted', async () => {
    const lines = [
      'GET /services',
      'POST /services',
      'GET /services/other',
      'DELETE /services/other',
    ];
    for (const line of lines) {
      const reply = await answer(line, { name: 'a', key: 'k' }, basic('other'));
      expect(reply).toEqual([401, 'Service not authorized for this action']);
    }
    expect(await answer('DELETE /services/root')).toEqual([403, expect.stringContaining('cannot')]);
    expect(await read('/services')).toHaveLength(2);
  });

  test.each([{ name: 'a' }, { name: 'a', key: '' }, { name: 'a', key: 12_345 }, { key: 'k' }])(
    '%j is refused, and its key is not quoted',
    async (body) => {
      const reply = await answer('POST /services', body);
      expect(reply).toEqual([400, expect.stringMatching(/^Invalid service: (key|name): \D+$/)]);
    },
  );

  test('that is deleted during its request gets no room', async () => {
    const { store } = rest.world.nuveOptions;
    const lookUp = vi.spyOn(store, 'getService');
    const payload = new PassThrough();
    const headers = { authorization: basic('other'), 'content-type': 'application/json' };
    const reply = rest.app
      .inject({ method: 'POST', url: '/rooms', headers, payload })
      .then(outcome);
    await vi.waitFor(() => expect(lookUp).toHaveBeenCalled());
    await call('DELETE /services/other');
    payload.end('{"name":"late"}');
    expect([(await reply)[0], await store.listRooms('other')]).toEqual([401, []]);
  });
});

test('the OpenAPI description is open to all, whole, and has the limits that the routes check', async () => {
  const { body } = await rest.app.inject('/openapi.json');
  const { openapi, paths, components } = JSON.parse(body);
  expect([openapi, Object.values(paths).flatMap(Object.keys).length]).toEqual(['3.1.0', 19]);
  const referred = [...body.matchAll(/"\$ref":"(.*?)"/g)].map(([, target]) => target);
  expect(new Set(referred)).toEqual(
    new Set(Object.keys(components.schemas).map((name) => `#/components/schemas/${name}`)),
  );
  expect(components.schemas.NewRoom.required).toEqual(['name']);
  const key = 'k'.repeat(components.schemas.NewService.properties.key.maxLength);
  expect((await call('POST /services', { name: 'a', key })).statusCode).toBe(200);
  expect((await call('POST /services', { name: 'a', key: `${key}k` })).statusCode).toBe(400);
});
