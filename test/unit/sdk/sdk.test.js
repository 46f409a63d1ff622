import { beforeAll, describe, expect, test } from 'vitest';
import { API, Nuve, NuveError } from '../../../lib/nuve/sdk/index.ts';
import { joinWith } from '../server/support/erizo.js';
import { startRealServer, startRecorder, SUPERSERVICE } from './support.js';

const NO_SUCH_ID = 'f'.repeat(24);
let server, nuve;

beforeAll(async () => {
  server = await startRealServer();
  nuve = new Nuve({ url: server.url, ...SUPERSERVICE });
  API.init(SUPERSERVICE.serviceId, SUPERSERVICE.key, `${server.url}/`);
  return server.close;
});

const join = async (roomId, username) =>
  joinWith(await nuve.createToken({ roomId, username, role: 'viewer' }));

describe('the promise API', () => {
  test('creates, finds, changes and deletes rooms', async () => {
    const settings = { name: 'a', p2p: true, data: { x: 1 }, mediaConfiguration: 'VP9_AND_OPUS' };
    const room = await nuve.createRoom(settings);
    expect(room).toEqual({ id: expect.stringMatching(/^[\da-f]{24}$/), ...settings });
    expect(await nuve.createRoom({ name: 'a', getOrCreate: true })).toEqual(room);
    expect(await nuve.listRooms()).toContainEqual(room);
    await nuve.patchRoom(room.id, { data: { y: 2 } });
    expect(await nuve.getRoom(room.id)).toEqual({ ...room, data: { x: 1, y: 2 } });
    await nuve.updateRoom(room.id, { name: 'b', data: { z: 3 } });
    const { name, data } = await nuve.getRoom(room.id);
    expect({ name, data }).toEqual({ name: 'b', data: { z: 3 } });
    await nuve.deleteRoom(room.id);
    const error = await nuve.getRoom(room.id).catch((thrown) => thrown);
    expect(error).toBeInstanceOf(NuveError);
    expect(error).toMatchObject({ status: 404, text: 'Room does not exist' });
  });

  test("reaches a room's streams and recordings", async () => {
    const { id } = await nuve.createRoom({ name: 'recorded' });
    expect([await nuve.listStreams(id), await nuve.listRecordings(id)]).toEqual([[], []]);
    await expect(nuve.startRecording(id, 5)).rejects.toThrow('Stream 5 does not exist (404)');
    await expect(nuve.getRecording(id, 6)).rejects.toThrow('Recording does not exist (404)');
    await expect(nuve.stopRecording(id, 6)).rejects.toThrow('Recording does not exist (404)');
  });

  test.each(['Zoë Ñ', '李 😀', 'a/../..', '?a=b#c%2F', 'Doe, J.', '<b>"\\', 'é'.repeat(256)])(
    'finds and removes the user %#, whose name stays text',
    async (name) => {
      const { id } = await nuve.createRoom({ name: 'names' });
      const [client] = await Promise.all([join(id, name), join(id, 'other')]);
      expect(await nuve.getUser(id, name)).toMatchObject({ name, role: 'viewer' });
      await nuve.deleteUser(id, name);
      await client.closed;
      expect((await nuve.listUsers(id)).map((user) => user.name)).toEqual(['other']);
    },
  );

  test('refuses a name that would change the route or the header', async () => {
    const { id } = await nuve.createRoom({ name: 'kept' });
    const refused = { status: 400, text: expect.stringMatching(/name|role/) };
    for (const name of ['..', '.', '', undefined]) {
      await expect(nuve.deleteUser(id, name)).rejects.toMatchObject(refused);
    }
    for (const username of ['..', 'a\r\nb', 'a,mauth_role=presenter']) {
      await expect(join(id, username)).rejects.toMatchObject(refused);
    }
    const grant = { roomId: id, username: 'a', role: 'b,c' };
    await expect(nuve.createToken(grant)).rejects.toMatchObject(refused);
    expect((await nuve.getRoom(id)).name).toBe('kept');
  });

  test('manages services', async () => {
    const service = await nuve.createService({ name: 'shop', key: 'the key of the shop' });
    const shop = new Nuve({ url: `${server.url}/`, serviceId: service.id, key: service.key });
    const room = await shop.createRoom({ name: 'till' });
    expect(await nuve.getService(service.id)).toEqual({ ...service, rooms: [room] });
    expect(await nuve.listServices()).toContainEqual({ ...service, rooms: [room] });
    await nuve.deleteService(service.id);
    await expect(shop.listRooms()).rejects.toMatchObject({ status: 401 });
  });

  test('calls made at once are all accepted', async () => {
    const rooms = await Promise.all(Array.from({ length: 30 }, () => nuve.listRooms()));
    expect(rooms.every(Array.isArray)).toBe(true);
  });

  test.each([
    ['no reply', () => undefined, 100, 0, /none within 100 ms/],
    ['half a reply', (response) => response.write('['), 100, 0, /none within 100 ms/],
    ['a cut connection', (response) => response.destroy(), undefined, 0, /No reply from http/],
    ['a redirect', (r) => r.writeHead(302, { location: '/' }).end('Go'), undefined, 302, /Go/],
    ['a web page', (response) => response.end('<html>'), undefined, 502, /not JSON/],
  ])('reports %s', async (_, respond, timeout, status, text) => {
    const { url } = await startRecorder(respond);
    const failed = new Nuve({ url, ...SUPERSERVICE, timeout }).listRooms();
    await expect(failed).rejects.toMatchObject({ status, text: expect.stringMatching(text) });
  });

  test("keeps the URL's path, and never sends the key", async () => {
    const { url, requests } = await startRecorder((response) => response.end('[]'));
    await new Nuve({ url: `${url}/media`, ...SUPERSERVICE }).listRooms();
    expect(requests).toMatchObject([{ url: '/media/rooms' }]);
    expect(requests[0].headers.authorization).toMatch(/^MAuth /);
    expect(JSON.stringify(requests)).not.toContain(SUPERSERVICE.key);
  });

  test.each([
    { url: 'localhost:3001' },
    { url: 'http://user:password@localhost' },
    { serviceId: undefined },
    { key: '' },
    { timeout: 0 },
  ])('names a wrong option: %o', (option) => {
    const options = { url: server.url, ...SUPERSERVICE, ...option };
    expect(() => new Nuve(options)).toThrow(`${Object.keys(option)[0]} must be`);
  });
});

describe('N.API', () => {
  /** Resolves to what `ok` got, or to the arguments of `err`. */
  const call = (name, before, ...after) =>
    new Promise((ok) => API[name](...before, ok, (...failure) => ok(failure), ...after));

  test('gives text, except from createRoom', async () => {
    const room = await call('createRoom', ['old'], { data: { x: 1 } });
    expect(room).toEqual({ _id: expect.any(String), name: 'old', data: { x: 1 } });
    expect(JSON.parse(await call('getRooms', []))).toContainEqual(room);
    expect(await call('updateRoom', [room._id, 'new'], { data: { y: 2 } })).toBe('Room Updated');
    expect(await call('patchRoom', [room._id, undefined], { data: { z: 3 } })).toBe('Room Updated');
    const changed = { _id: room._id, name: 'new', data: { y: 2, z: 3 } };
    expect(JSON.parse(await call('getRoom', [room._id]))).toEqual(changed);
    expect(await call('deleteRoom', [room._id])).toBe('Room deleted');
  });

  test('folds a name for its token, and only there', async () => {
    const { _id } = await call('createRoom', ['folded']);
    await joinWith(await call('createToken', [_id, 'ÀÆÇÉÎÑÖŒÛŰÝ Øš', 'viewer']));
    const name = 'aaeceinooeuuy øš';
    expect(JSON.parse(await call('getUsers', [_id]))).toMatchObject([{ name }]);
    expect(JSON.parse(await call('getUser', [_id, name]))).toMatchObject({ role: 'viewer' });
    const missing = ['404 ErrorUser does not exist', 404];
    expect(await call('getUser', [_id, name.toUpperCase()])).toEqual(missing);
    expect(await call('deleteUser', [_id, name])).toBe('Success');
    const nameless = await call('createToken', [_id, undefined, 'viewer']);
    expect(nameless).toEqual(['401 ErrorName and role?', 401]);
  });

  test('manages services', async () => {
    const id = JSON.parse(await call('createService', ['blog', 'the key of the blog']));
    expect(JSON.parse(await call('getService', [id]))).toMatchObject({ _id: id, name: 'blog' });
    expect(await call('getServices', [])).toContain(id);
    expect(await call('deleteService', [id])).toBe('Service deleted');
  });

  test.each([
    ['createRoom', ['a'], [null], 'POST /rooms'],
    ['getRooms', [], [], 'GET /rooms'],
    ['getRoom', ['1'], [], 'GET /rooms/1'],
    ['updateRoom', ['1', 'a'], [{}], 'PUT /rooms/1'],
    ['patchRoom', ['1', 'a'], [{}], 'PATCH /rooms/1'],
    ['deleteRoom', ['1'], [], 'DELETE /rooms/1'],
    ['createToken', ['1', 'a', 'b'], [], 'POST /rooms/1/tokens'],
    ['getUsers', ['1'], [], 'GET /rooms/1/users'],
    ['getUser', ['1', 7], [], 'GET /rooms/1/users/7'],
    ['deleteUser', ['1', 'a b'], [], 'DELETE /rooms/1/users/a%20b'],
    ['createService', ['a', 'b'], [], 'POST /services'],
    ['getServices', [], [], 'GET /services'],
    ['getService', ['1'], [], 'GET /services/1'],
    ['deleteService', ['1'], [], 'DELETE /services/1'],
  ])('%s takes another server and service last', async (name, before, options, route) => {
    const { url, requests } = await startRecorder((response) =>
      response.writeHead(503).end('Busy'),
    );
    const override = { service: 'other', key: 'key', url: `${url}/` };
    expect(await call(name, before, ...options, override)).toEqual(['503 ErrorBusy', 503]);
    expect(requests.map((request) => `${request.method} ${request.url}`)).toEqual([route]);
    expect(requests[0].headers.authorization).toContain(',mauth_serviceid=other,');
  });

  test('reports status 0 if nothing was sent, and needs no callbacks', async () => {
    API.getRoom(NO_SUCH_ID);
    expect(await call('getRooms', [], {})).toEqual([expect.stringMatching(/^0 Error.*url/), 0]);
    expect(await call('getRoom', [NO_SUCH_ID])).toEqual(['404 ErrorRoom does not exist', 404]);
  });
});
