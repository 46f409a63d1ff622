import { expect, test, vi } from 'vitest';
import { ICE, receiving, sending } from './offers.js';
import { idOf, linesOf, startGateway } from './support.js';

const FRAGMENT = 'application/trickle-ice-sdpfrag';
const CANDIDATE = 'a=candidate:1 1 udp 2122260223 198.51.100.7 5000 typ host';
const fragment = (...lines) => ['m=audio 9 RTP/AVP 0', 'a=mid:0', ...lines, ''].join('\r\n');

test('a published stream is an ordinary one of its room, until DELETE', async () => {
  const { world, publish, follow } = await startGateway();
  const created = await publish();
  expect(created).toMatchObject({
    statusCode: 201,
    headers: {
      'content-type': 'application/sdp',
      location: expect.stringMatching(/^\/whip\/sessions\/[\da-f]{32}$/),
      etag: expect.stringMatching(/^"\w+"$/),
    },
  });
  expect(linesOf(created, /^a=(candidate|end-of)/)).toHaveLength(3);
  const member = await world.join();
  expect(member.joined.streams).toMatchObject([{ id: idOf(created), audio: true, video: true }]);
  expect((await follow('GET', created)).statusCode).toBe(204);

  expect((await follow('DELETE', created, { 'if-match': '"ignored"' })).statusCode).toBe(200);
  expect((await world.join()).joined.streams).toEqual([]);
  expect((await follow('DELETE', created)).statusCode).toBe(404);
});

test('WHEP plays the stream that it names, or else the newest', async () => {
  const { world, publish, play } = await startGateway();
  const [older, newer] = [idOf(await publish()), idOf(await publish())];
  const elsewhere = idOf(await publish(sending(), { token: await world.token({ room: 'b' }) }));
  expect([idOf(await play(`/${older}`)), idOf(await play())]).toEqual([older, newer]);
  expect([...world.engine.streams.values()].filter((s) => s.isStarted)).toHaveLength(2);
  for (const id of [elsewhere, 'x', 0]) expect((await play(`/${id}`)).statusCode).toBe(404);
});

test('a player that comes early can try again with its single-use token', async () => {
  const { publish, play } = await startGateway();
  const early = await play();
  expect(early).toMatchObject({ statusCode: 409, headers: { 'retry-after': '2' } });
  await publish();
  expect((await play('', receiving(), { token: early.token })).statusCode).toBe(201);
});

test('a request with no good token gets 401, whatever its offer, and no token is logged', async () => {
  const { world, call, publish } = await startGateway();
  const { token: spent } = await publish();
  expect(await call('POST', '/whip')).toMatchObject({
    statusCode: 401,
    headers: { 'www-authenticate': 'Bearer realm="erizo"' },
  });
  for (const token of [spent, 'forged-token', 'A'.repeat(5000)]) {
    await world.advance(1000);
    expect(await publish('no offer', { token })).toMatchObject({
      statusCode: 401,
      headers: { 'www-authenticate': 'Bearer realm="erizo", error="invalid_token"' },
    });
    expect(world.logs.at(-1)).toMatchObject({ status: 401, route: '/whip' });
    expect(JSON.stringify(world.logs)).not.toContain(token);
  }
});

test('of two uses of one token at once, one gets in', async () => {
  const { world, publish } = await startGateway();
  const token = await world.token();
  const replies = await Promise.all([0, 1].map(() => publish(sending(), { token })));
  expect(replies.map(({ statusCode }) => statusCode).sort()).toEqual([201, 401]);
});

test('roles apply', async () => {
  const { world, publish, play } = await startGateway();
  await publish();
  const as = async (role) => ({ token: await world.token({ role }) });
  expect(await publish(sending(), await as('viewer'))).toMatchObject({
    statusCode: 403,
    body: 'The role "viewer" may not publish',
  });
  expect((await play('', receiving(), await as('guest'))).statusCode).toBe(403);
  expect((await play('', receiving(), await as('viewer'))).statusCode).toBe(201);
});

test('a session answers only to its own token, even after that has expired', async () => {
  const { world, publish, follow } = await startGateway();
  const created = await publish();
  await world.advance(3_600_000);
  for (const token of [undefined, await world.token()]) {
    for (const method of ['GET', 'PATCH', 'DELETE']) {
      expect((await follow(method, created, { token })).statusCode).toBe(401);
    }
  }
  expect((await follow('DELETE', created)).statusCode).toBe(200);
});

test.each([
  [415, sending(), { 'content-type': 'application/json' }],
  [415, sending(), { 'content-type': 'text/plain' }],
  [400, '', {}],
  [400, sending().replace(/a=fingerprint.*\r\n/, ''), {}],
  [413, sending().padEnd(65 * 1024), {}],
  [422, receiving(), {}],
])('a bad POST gets %i and leaves its token unspent', async (status, offer, headers) => {
  const { publish } = await startGateway();
  const refused = await publish(offer, headers);
  expect(refused).toMatchObject({
    statusCode: status,
    headers: { 'access-control-allow-origin': '*' },
  });
  const again = { token: refused.token, 'content-type': 'Application/SDP; charset=utf-8' };
  expect((await publish(sending(), again)).statusCode).toBe(201);
});

test('endpoints and sessions describe themselves to any origin', async () => {
  const { call, publish, follow } = await startGateway();
  const created = await publish();
  expect(created.headers['access-control-expose-headers']).toMatch(/^Location, Link, ETag, Erizo/);
  for (const url of ['/whip', '/whep', '/whep/7']) {
    expect(await call('OPTIONS', url)).toMatchObject({
      statusCode: 200,
      headers: {
        'accept-post': 'application/sdp',
        'access-control-allow-origin': '*',
        'access-control-allow-headers': expect.stringContaining('Authorization'),
      },
    });
    expect(await call('GET', url)).toMatchObject({ statusCode: 200, body: '' });
    expect((await call('HEAD', url)).headers['content-type']).toMatch(/^application\/sdp/);
    expect(await call('PUT', url)).toMatchObject({
      statusCode: 405,
      headers: { allow: 'GET, POST, HEAD, OPTIONS' },
    });
  }
  expect((await follow('OPTIONS', created, { token: undefined })).headers).toMatchObject({
    'accept-patch': FRAGMENT,
    'access-control-allow-methods': 'GET, PATCH, DELETE, HEAD, OPTIONS',
  });
  expect((await follow('POST', created)).statusCode).toBe(405);
});

test.each([
  ['/live/', '/live/whip/'],
  ['//elsewhere.test', '/whip/'],
  ['http://elsewhere.test', '/whip/'],
])('behind the prefix %s, Location starts with %s', async (prefix, start) => {
  const { publish } = await startGateway();
  const { headers } = await publish(sending(), { 'x-forwarded-prefix': prefix });
  expect(headers.location.slice(0, start.length)).toBe(start);
});

test('each ICE server is a link, and its credentials stay text', async () => {
  const iceServers = [
    { urls: ['stun:a.test'] },
    { urls: ['turn:a.test?transport=udp', 'turns:a.test'], username: 'a"b\\', credential: 'é\n' },
  ];
  const { publish } = await startGateway({ iceServers });
  const login = `; username="a\\"b\\\\"; credential*=UTF-8''%C3%A9%0A`;
  expect((await publish()).headers.link).toEqual([
    '<stun:a.test>; rel="ice-server"',
    `<turn:a.test?transport=udp>; rel="ice-server"${login}`,
    `<turns:a.test>; rel="ice-server"${login}`,
  ]);
});

test('a session ends with its connection, its stream or its media process', async () => {
  const { world, publish, play, follow } = await startGateway();
  const sessions = [await publish(), await play(), await play(), await publish()];
  const statuses = async () => {
    await world.settle();
    return Promise.all(sessions.map(async (each) => (await follow('GET', each)).statusCode));
  };
  const [publisher, player] = world.engine.connections.keys();
  world.engine.emit({ type: 'connection-state', connectionId: player, state: 'failed' });
  expect(await statuses()).toEqual([204, 404, 204, 204]);
  world.engine.emit({ type: 'connection-state', connectionId: publisher, state: 'closed' });
  expect(await statuses()).toEqual([404, 404, 404, 204]);
  world.erizos[0].crash();
  expect(await statuses()).toEqual([404, 404, 404, 404]);
  const logs = world.logs.splice(0);
  expect(logs.filter(({ msg }) => msg === 'Client left')).toHaveLength(4);
  expect(logs.filter(({ level }) => level >= 50)).toMatchObject([{ msg: 'ErizoJS ended' }]);
});

test('a session that has ended takes one DELETE, if it is among the last to end', async () => {
  const { world, publish, follow } = await startGateway({ maxSessions: 1 });
  async function publishAndCloseDtls() {
    const created = await publish();
    const [connectionId] = world.engine.connections.keys();
    world.engine.emit({ type: 'connection-state', connectionId, state: 'closed' });
    await world.settle();
    return created;
  }
  const [older, last] = [await publishAndCloseDtls(), await publishAndCloseDtls()];
  expect((await follow('DELETE', older)).statusCode).toBe(404);
  expect((await follow('GET', last)).statusCode).toBe(404);
  expect((await follow('DELETE', last, { token: older.token })).statusCode).toBe(401);
  expect((await follow('DELETE', last)).statusCode).toBe(200);
  expect((await follow('DELETE', last)).statusCode).toBe(404);
});

test('a full table gives 503 until a session ends', async () => {
  const { world, publish, follow } = await startGateway({ maxSessions: 1 });
  await publish(sending(), { token: await world.token({ role: 'viewer' }) });
  const first = await publish();
  const refused = await publish();
  expect(refused).toMatchObject({ statusCode: 503, headers: { 'retry-after': '2' } });
  await follow('DELETE', first);
  expect((await publish(sending(), { token: refused.token })).statusCode).toBe(201);
});

/** Starts a POST to a server with a full ICE agent, and gives the means to gather for it. */
async function startGathering() {
  const gateway = await startGateway({ gathering: {} });
  const { engine } = gateway.world;
  const reply = gateway.publish();
  while (engine.connections.size === 0) await gateway.world.settle();
  await gateway.world.settle();
  const [connectionId] = engine.connections.keys();
  const host = { foundation: '1', priority: 9, address: '192.0.2.1', type: 'host' };
  const gather = async (port) => {
    engine.emit({ type: 'candidate', connectionId, candidate: port && { ...host, port } });
    await gateway.world.settle();
  };
  return { ...gateway, reply, gather, connection: engine.connections.get(connectionId) };
}

test("the answer waits for all of a full agent's candidates", async () => {
  const { reply, gather } = await startGathering();
  for (const port of [5001, 5002, undefined]) await gather(port);
  expect(linesOf(await reply, /^a=(candidate|end-of|ice-lite)/)).toEqual([
    'a=candidate:1 1 udp 9 192.0.2.1 5001 typ host',
    'a=candidate:1 1 udp 9 192.0.2.1 5002 typ host',
    'a=end-of-candidates',
  ]);
});

test.each([
  [[5001], 201],
  [[], 503],
])('gathering that stalls with the ports %j gives %i', async (ports, status) => {
  const { reply, gather } = await startGathering();
  for (const port of ports) await gather(port);
  await vi.advanceTimersByTimeAsync(4000);
  expect((await reply).statusCode).toBe(status);
});

test('PATCH trickles candidates', async () => {
  const { world, reply, gather, follow, connection } = await startGathering();
  for (const port of [5001, undefined]) await gather(port);
  const created = await reply;
  const good = { 'content-type': FRAGMENT, 'if-match': created.headers.etag };
  const payload = fragment(...ICE, CANDIDATE, 'a=candidate:odd', 'a=end-of-candidates');
  for (const [status, request] of [
    [415, { ...good, payload, 'content-type': 'application/sdp' }],
    [428, { payload, 'content-type': FRAGMENT }],
    [412, { ...good, payload, 'if-match': '"stale"' }],
    [400, { ...good, payload: '{}' }],
    [400, { ...good, payload: fragment('a=ice-ufrag:next'), 'if-match': '*' }],
    [400, { ...good, payload: fragment('a=ice-ufrag:next', 'a=ice-pwd:short'), 'if-match': '*' }],
  ]) {
    expect((await follow('PATCH', created, request)).statusCode).toBe(status);
  }
  const patched = await follow('PATCH', created, { ...good, payload });
  expect([patched.statusCode, patched.headers.etag]).toEqual([204, undefined]);
  await world.settle();
  expect(connection.candidates).toMatchObject([{ address: '198.51.100.7', port: 5000 }, 'end']);
});

test('a late PATCH with credentials that a restart has replaced changes nothing', async () => {
  const { reply, gather, follow } = await startGathering();
  for (const port of [5001, undefined]) await gather(port);
  const created = await reply;
  const patch = (ufrag) => {
    const payload = fragment(`a=ice-ufrag:${ufrag}`, `a=ice-pwd:${'n'.repeat(24)}`);
    return follow('PATCH', created, { 'content-type': FRAGMENT, 'if-match': '*', payload });
  };
  await patch('first');
  const [second, overtaken] = await Promise.all([patch('second'), patch('first')]);
  expect([second.statusCode, overtaken.statusCode]).toEqual([200, 409]);
  const third = await patch('third');
  for (const ufrag of ['first', 'second']) {
    const body = expect.stringContaining('has replaced these credentials');
    expect(await patch(ufrag)).toMatchObject({ statusCode: 409, body });
  }
  expect((await patch('third')).body).toBe(third.body);
});

test('PATCH with new credentials restarts ICE once, however often it is repeated', async () => {
  const { world, reply, gather, follow, connection } = await startGathering();
  for (const port of [5001, undefined]) await gather(port);
  const created = await reply;
  const patch = (etag, ...lines) => {
    const payload = fragment('a=ice-ufrag:next', `a=ice-pwd:${'n'.repeat(24)}`, ...lines);
    return follow('PATCH', created, { 'content-type': FRAGMENT, 'if-match': etag, payload });
  };
  const restarted = await patch('"*"', CANDIDATE);
  const { etag } = restarted.headers;
  expect(restarted).toMatchObject({ statusCode: 200, headers: { 'content-type': FRAGMENT } });
  expect(etag).not.toBe(created.headers.etag);
  const ufragOf = (response) => linesOf(response, /^a=ice-ufrag/)[0];
  expect(ufragOf(restarted)).not.toBe(ufragOf(created));
  expect(linesOf(restarted, /^(m=|a=(mid|ice-pwd|candidate|end-of|rtpmap|setup))/).sort()).toEqual([
    'a=candidate:1 1 udp 9 192.0.2.1 5001 typ host',
    'a=end-of-candidates',
    expect.stringMatching(/^a=ice-pwd:/),
    expect.stringMatching(/^a=mid:/),
    expect.stringMatching(/^m=/),
  ]);

  expect(await patch('*')).toMatchObject({ body: restarted.body, headers: { etag } });
  expect((await patch(created.headers.etag, CANDIDATE)).statusCode).toBe(412);
  expect((await patch(etag, 'a=end-of-candidates')).statusCode).toBe(204);
  await world.settle();
  expect(connection.candidates).toMatchObject([{ address: '198.51.100.7' }, 'end']);
});
