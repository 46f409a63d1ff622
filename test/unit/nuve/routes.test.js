import { createHmac } from 'node:crypto';
import { expect, test, vi } from 'vitest';
import { Authenticator } from '../../../lib/nuve/authenticator.ts';
import { Services } from '../../../lib/nuve/services.ts';
import { SqliteStore } from '../../../lib/nuve/sqlite/sqlite-store.ts';
import { basic, NOW, outcome, useRest } from './support.js';

const rest = useRest();
let nonces = 0;

function mauth({ time = Date.now(), cnonce = ++nonces, key = 'secret', user } = {}) {
  const hex = createHmac('sha1', key)
    .update([time, cnonce, ...(user ?? [])].join())
    .digest('hex');
  return (
    'MAuth realm=http://marte3.dit.upm.es,mauth_signature_method=HMAC_SHA1' +
    (user ? `,mauth_username=${user[0]},mauth_role=${user[1]}` : '') +
    `,mauth_serviceid=root,mauth_cnonce=${cnonce},mauth_timestamp=${time}` +
    `,mauth_signature=${btoa(hex)}`
  );
}

const get = (url, authorization = mauth()) => rest.app.inject({ url, headers: { authorization } });
const post = (url, payload, authorization = mauth(), type = 'application/json') =>
  rest.app.inject({
    method: 'POST',
    url,
    payload,
    headers: { authorization, 'content-type': type },
  });
const newRoom = async (name = 'a', options) => (await post('/rooms', { name, options })).json();
const redeem = ({ body }) => rest.world.nuve.request('redeem-token', { token: body });

test('a room is made, listed and read, by its own service only', async () => {
  const options = { p2p: false, data: { a: ['<b>'] }, mediaConfiguration: 'VP9_AND_OPUS' };
  const room = await newRoom('sala ñ', options);
  expect(room).toEqual({ _id: expect.stringMatching(/^[\da-f]{24}$/), name: 'sala ñ', ...options });
  expect((await get('/rooms/')).json()).toEqual([room]);
  expect((await get(`/rooms/${room._id}/`)).json()).toEqual(room);

  expect((await get('/rooms', basic('other'))).json()).toEqual([]);
  for (const reply of [
    await get(`/rooms/${room._id}`, basic('other')),
    await post(`/rooms/${room._id}/tokens`, { username: 'u', role: 'r' }, basic('other')),
    await get('/rooms/no%20such'),
  ]) {
    expect(outcome(reply)).toEqual([404, 'Room does not exist']);
  }
  expect(outcome(await get('/nothing'))).toEqual([404, 'Resource not found']);
});

test('getOrCreate and test each give one room, even at once', async () => {
  const [same, test] = [{ getOrCreate: true }, { test: true }];
  const asked = [['a', same], ['a', same], ['a', test], ['b', test], ['a']];
  const ids = (await Promise.all(asked.map((each) => newRoom(...each)))).map(({ _id }) => _id);
  expect(ids.map((id) => ids.indexOf(id))).toEqual([0, 0, 2, 2, 4]);
  expect((await get('/rooms')).json().map(({ name }) => name)).toEqual(['a', 'testRoom', 'a']);
});

test('a form is a body too', async () => {
  const form = 'name=a+b&options[p2p]=false&options[data][k]=v';
  const reply = await post('/rooms', form, basic('root'), 'application/x-www-form-urlencoded');
  expect(reply.json()).toMatchObject({ name: 'a b', p2p: false, data: { k: 'v' } });
});

test('options may be as loose as Licode takes them', async () => {
  const values = [1, '1', 0, '0', ''];
  const rooms = await Promise.all(values.map((p2p) => newRoom('a', { p2p })));
  expect(rooms.map(({ p2p }) => p2p)).toEqual([true, true, false, false, false]);
  expect((await newRoom('a', { mediaConfiguration: '' })).mediaConfiguration).toBe('default');
});

test.each(['.', '..'])('no token is for the user %s, whom no path can name', async (username) => {
  const url = `/rooms/${(await newRoom())._id}/tokens`;
  const refusal = [400, expect.stringContaining('username')];
  const [body, header] = [{ username, role: 'viewer' }, mauth({ user: [username, 'viewer'] })];
  expect(outcome(await post(url, body, basic('root')))).toEqual(refusal);
  expect(outcome(await post(url, '', header))).toEqual(refusal);
});

test.each([
  ['', /^Invalid room$/],
  ['{"options":{}}', /^Invalid room$/],
  ['{"name":"a","options":{"p2p":7}}', /options.p2p/],
  [`{"name":"a","options":{"data":{"a":${'['.repeat(9000)}${']'.repeat(9000)}}}}`, /nesting/],
  ['{', /JSON/],
])('a bad room is refused with its cause (%#)', async (body, cause) => {
  expect(outcome(await post('/rooms', body))).toEqual([400, expect.stringMatching(cause)]);
  expect((await get('/rooms')).json()).toEqual([]);
});

test.each([
  ['Doe, J = x', 'utf8'],
  ['søren', 'latin1'],
  ['太郎', 'utf8'],
])('a token is for the signed user %s, sent as %s', async (username, encoding) => {
  const { _id } = await newRoom();
  const header = Buffer.from(mauth({ user: [username, 'viewer'] }), encoding).toString('latin1');
  const reply = await post(`/rooms/${_id}/tokens`, '', header);
  expect(JSON.parse(atob(reply.body))).toMatchObject({ host: 'sfu.test', secure: true });
  expect(await redeem(reply)).toMatchObject({ roomId: _id, username, role: 'viewer' });
});

test('the body names the user under Basic, and never under MAuth', async () => {
  const url = `/rooms/${(await newRoom())._id}/tokens`;
  const user = { username: 'u', role: 'presenter' };
  expect(await redeem(await post(url, user, basic('root')))).toMatchObject(user);
  expect(outcome(await post(url, user))).toEqual([401, 'Name and role?']);
  expect(outcome(await post(url, {}, basic('root')))).toEqual([401, 'Name and role?']);
});

test("Licode's signature is accepted once, in any order of fields and of time", async () => {
  const header =
    'MAuth mauth_signature=YzBiZWFmMGU5NjRjYzBlYmEwYjBmNWU3NjAxMWYwYTUzOWNhZjJhNw==,realm=x,' +
    `mauth_timestamp=${NOW},mauth_cnonce=42,mauth_serviceid=root,mauth_signature_method=HMAC_SHA1`;
  const statuses = async (...headers) =>
    (await Promise.all(headers.map((each) => get('/rooms', each)))).map((r) => r.statusCode);
  expect(await statuses(header, header)).toEqual([200, 401]);
  const [early, late] = [-299_000, 299_000].map((gap) => mauth({ time: NOW + gap }));
  expect(await statuses(late, early)).toEqual([200, 200]);
  vi.setSystemTime(NOW + 598_000);
  expect(await statuses(mauth(), late)).toEqual([200, 401]);
});

test.each([
  ['no header', () => ''],
  ['a wrong Basic key', () => basic('root', 'secreT')],
  ['an unknown service', () => basic('nobody', '')],
  ['a wrong MAuth key', () => mauth({ key: 'other' })],
  ['an old timestamp', () => mauth({ time: NOW - 301_000 })],
  ['an old timestamp in seconds', () => mauth({ time: NOW / 1000 - 301 })],
  ['a timestamp from the future', () => mauth({ time: NOW + 301_000 })],
  ['a timestamp that is no number', () => mauth({ time: 'NaN' })],
  ['a changed role', () => mauth({ user: ['u', 'viewer'] }).replace('viewer', 'presenter')],
  ['a role within a name', () => mauth({ user: ['u,mauth_role=presenter', 'viewer'] })],
  ['a comma in the role', () => mauth({ user: ['a', 'b,viewer'] })],
])('%s is refused', async (_, header) => {
  const reply = await post('/rooms', { name: 'a' }, header());
  expect([reply.statusCode, reply.json()]).toEqual([
    401,
    { 'WWW-Authenticate': 'MAuth realm="http://marte3.dit.upm.es"' },
  ]);
  expect(rest.world.logs.at(-1)).toMatchObject({ msg: 'Refused a REST request' });
  expect((await get('/rooms')).json()).toEqual([]);
});

test('a full table of signatures refuses until they expire', async () => {
  const store = new SqliteStore(undefined, { limits: { nonces: 1 } });
  const services = new Services(store, rest.world.nuveOptions.superservice);
  const authenticator = new Authenticator(services, store);
  await authenticator.check(mauth());
  await expect(authenticator.check(mauth())).rejects.toMatchObject({ code: 'limit' });
  vi.setSystemTime(NOW + 301_000);
  expect(await authenticator.check(mauth())).toMatchObject({ serviceId: 'root' });
});

test.each(['/rooms', '/rooms/a/tokens', '/services/', '/services/a'])(
  'OPTIONS %s needs no key',
  async (url) => {
    const reply = await rest.app.inject({ method: 'OPTIONS', url });
    expect([reply.statusCode, reply.headers['access-control-allow-origin']]).toEqual([200, '*']);
  },
);

test('a page of any origin may send each method with its key, and read a refusal', async () => {
  const headers = { origin: 'http://a.test', 'access-control-request-headers': 'authorization' };
  expect(
    (await rest.app.inject({ method: 'OPTIONS', url: '/rooms/a', headers })).headers,
  ).toMatchObject({
    'access-control-allow-methods': 'POST, GET, PUT, PATCH, DELETE',
    'access-control-allow-headers': 'authorization',
  });
  expect((await get('/rooms', '')).headers['access-control-allow-origin']).toBe('*');
});

test.each([NOW, NOW / 1000])(
  'a header of time %i works once in all its five minutes',
  async (time) => {
    const header = mauth({ time });
    expect((await get('/rooms', header)).statusCode).toBe(200);
    vi.setSystemTime(NOW + 300_000);
    expect((await get('/rooms', mauth({ time }))).statusCode).toBe(200);
    expect((await get('/rooms', header)).statusCode).toBe(401);
  },
);
