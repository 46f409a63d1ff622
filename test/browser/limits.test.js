import { spawnSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { connect } from 'node:net';
import { afterEach, beforeAll, expect, onTestFinished, test } from 'vitest';
import { CAMERA, CHAT } from '../unit/controller/support/client.js';
import { connectTo } from '../unit/server/support/erizo.js';
import { CAP_FLAG, expectToPlay, MEMORY_CAP, startCappedServer } from './support/capped-server.js';
import { startServer, waitFor } from './support/index.js';
import { startPlanBClient } from './support/plan-b.js';

const ROOM_SIZE = 500;
const UPGRADE = [
  'GET /signalling HTTP/1.1',
  'Host: a',
  'Connection: Upgrade',
  'Upgrade: websocket',
  'Sec-WebSocket-Version: 13',
  `Sec-WebSocket-Key: ${btoa('sixteen letters.')}`,
  '\r\n',
].join('\r\n');
let server, httpPort, stalled;

const times = (count, make) => Promise.all(Array.from({ length: count }, (_, i) => make(i)));
const refusal = (code, text) => ({ code, message: expect.stringContaining(text) });
const failureOf = (promise) => promise.then(() => undefined).catch((error) => error);

async function open(localAddress) {
  const client = await connectTo(`ws://127.0.0.1:${httpPort}/signalling`, { localAddress });
  onTestFinished(() => client.socket.terminate());
  return client;
}

async function join(room, recover) {
  const token = await server.createToken({ room });
  return (await open()).join(token, recover);
}

/** A bare TCP connection. Its `text` is what has come, and its `answer` all that came in the end. */
function dial(port, localAddress) {
  const socket = Object.assign(connect({ host: '127.0.0.1', port, localAddress }), { text: '' });
  socket.on('data', (data) => (socket.text += data)).on('error', () => undefined);
  const answer = new Promise((resolve) => socket.on('close', () => resolve(socket.text)));
  return Object.assign(socket, { answer });
}

/** With a `request`, each waits for its reply. */
async function dialMany(count, port, localAddress, request) {
  const sockets = [];
  onTestFinished(() => sockets.forEach((socket) => socket.resetAndDestroy()));
  const isReady = ({ connecting, text, closed }) => (request ? text || closed : !connecting);
  while (sockets.length < count) {
    const batch = await times(Math.min(250, count - sockets.length), () =>
      dial(port, localAddress),
    );
    sockets.push(...batch);
    if (request) for (const socket of batch) socket.write(request);
    await waitFor('connections', () => batch.every(isReady), { interval: 1 });
  }
  return sockets;
}

/** Once it has been served, a connection is kept alive for 72 s. */
const holdHttp = (count, localAddress) =>
  dialMany(count, httpPort, localAddress, 'GET /healthz HTTP/1.1\r\nHost: a\r\n\r\n');

/**
 * A stopped server finds all the requests waiting, and takes them before it runs a timer. So however
 * slow it is, no socket runs out of time to join before the last has come.
 */
async function upgradeAtOnce(sockets) {
  process.kill(server.pid, 'SIGSTOP');
  try {
    await times(sockets.length, (i) => new Promise((done) => sockets[i].write(UPGRADE, done)));
  } finally {
    process.kill(server.pid, 'SIGCONT');
  }
}

const oneIsTold = (sockets, refused) =>
  waitFor(`"${refused}"`, () => sockets.some(({ text }) => text.includes(refused)));

async function counter(name, { stats } = server) {
  const [{ workers }] = await stats();
  return workers.reduce((sum, counters) => sum + counters[name], 0);
}

beforeAll(async () => {
  const secure = startServer({ args: ['--self-signed'], workers: 1 });
  server = await startCappedServer({ erizoController: { maxClientsPerRoom: ROOM_SIZE } });
  httpPort = new URL(server.url).port;
  // Their time runs out while the other tests go on.
  stalled = {
    silent: dial(httpPort),
    headers: dial(httpPort),
    upgrade: dial(httpPort),
    tls: dial(new URL((await secure).url).port),
    stranger: await connectTo(`ws://127.0.0.1:${httpPort}/signalling`),
  };
  stalled.headers.write('GET /healthz HTTP/1.1\r\nHost: ');
  stalled.upgrade.write(
    'GET /healthz HTTP/1.1\r\nHost: a\r\nConnection: Upgrade\r\nUpgrade: websocket\r\n\r\n',
  );
  stalled.tls.write(Buffer.from([22, 3, 1]));
});

afterEach(() => server.expectUnharmed());

test('the memory cap stops a process that passes it', () => {
  const allocate = (bytes) =>
    spawnSync('prlimit', [CAP_FLAG, process.execPath, '-e', `Buffer.alloc(${bytes})`]);
  expect(allocate(MEMORY_CAP / 2).status).toBe(0);
  expect(allocate(MEMORY_CAP).stderr.toString()).toMatch('allocation failed');
});

test('message size and nesting', async () => {
  const client = await join('messages');
  const nested = '['.repeat(500_000) + ']'.repeat(500_000);
  client.socket.send(`{"id":900,"method":"ping","params":${nested}}`);
  await client.request('ping', {});
  expect(client.received).toContainEqual({
    id: 900,
    error: refusal('bad-request', 'more than 64 levels of nesting'),
  });

  client.socket.send('x'.repeat(1024 * 1024 + 1));
  expect(await client.closed).toBe(1009);
});

test('message rate', async () => {
  const client = await join('messages');
  let [served, error] = [0, undefined];
  while (!error && served < 100_000) {
    const outcomes = await times(2000, () => failureOf(client.request('ping', {})));
    served += outcomes.filter((outcome) => !outcome).length;
    error = outcomes.find(Boolean);
  }
  expect(error).toMatchObject(refusal('limit', 'A client can send 1000 messages a second'));
  expect(served).toBeGreaterThan(4990);
});

test('clients per room, all of whom may join at once from one address', async () => {
  const tokens = [];
  while (tokens.length < ROOM_SIZE) {
    tokens.push(...(await times(20, () => server.createToken({ room: 'full' }))));
  }
  const clients = await times(ROOM_SIZE, () => open());
  await times(ROOM_SIZE, (index) => clients[index].join(tokens[index]));
  await expect(join('full')).rejects.toMatchObject(
    refusal('limit', `at most ${ROOM_SIZE} clients`),
  );
});

test('streams per client', async () => {
  const client = await join('streams');
  await times(64, () => client.publish());
  await expect(client.request('publish', CAMERA)).rejects.toMatchObject(refusal('limit', '64'));
});

test('SSRCs per connection, and encodings per track', async () => {
  const client = await join('streams');
  let ssrc = 0;
  const simulcast = (layers) => (track) => {
    const isVideo = track.kind === 'video';
    if (isVideo) for (const codec of track.codecs) codec.rtxPayloadType = codec.payloadType + 2;
    const encoding = () => ({ ssrc: ++ssrc, ...(isVideo && { rtxSsrc: ++ssrc }) });
    const encodings = Array.from({ length: isVideo ? layers : 1 }, encoding);
    track.source = { msid: { stream: 's', track: 't' }, cname: 'c', encodings };
  };
  const refusedOf = async (edit) => (await client.publish({}, edit)).answer.refused;
  // 54 streams of 7 SSRCs and 2 of 3 make 384.
  for (const layers of [...Array(54).fill(4), 1, 1]) {
    expect(await refusedOf(simulcast(layers))).toEqual([]);
  }
  expect(await refusedOf(simulcast(1))).toMatchObject([
    { error: refusal('bad-request', 'A connection publishes at most 384 SSRCs') },
  ]);
  await expect((await join('streams')).publish({}, simulcast(5))).rejects.toMatchObject(
    refusal('bad-request', 'encodings: Invalid length: Expected <=4'),
  );
});

test('pending handshakes', async () => {
  const streamIds = [];
  for (const publisher of await times(5, () => join('handshakes'))) {
    for (let count = 0; count < 52; count++) {
      streamIds.push((await publisher.publish({ video: false })).streamId);
    }
  }
  const client = await join('handshakes');
  const subscribe = (index) => client.subscribe(streamIds[index], { singlePC: false });
  await times(256, subscribe);
  await expect(subscribe(256)).rejects.toMatchObject(refusal('limit', '256 pending handshakes'));
});

test('ICE restarts', async () => {
  const client = await join('restarts');
  const { connectionId } = (await client.publish()).placement;
  const outcomes = await times(61, (index) => {
    const ice = { ufrag: `next${index}`, pwd: 'p'.repeat(24) };
    return failureOf(client.request('restart-ice', { connectionId, ice }));
  });
  expect(outcomes.filter(Boolean)).toMatchObject([refusal('limit', 'at most 60 times a minute')]);
});

test('what waits for a client that does not read, or is away', async () => {
  const [deaf, away] = [await join('data'), await join('data', true)];
  const senders = await times(48, () => join('data'));
  const streamIds = await times(48, (index) => senders[index].announce(CHAT));
  for (const streamId of streamIds) {
    await times(2, (index) => [deaf, away][index].reserveSubscription(streamId, CHAT));
  }
  deaf.socket.pause();
  away.socket.terminate();
  const message = 'x'.repeat(60_000);
  const hasLogged = (text) => server.log().includes(text);
  const slow = 'Too slow to read: more than 8 MiB waits';
  for (const [index, streamId] of streamIds.entries()) {
    if (hasLogged(slow)) break;
    await times(8, () => senders[index].request('send-data', { streamId, message }));
  }
  await waitFor('the deaf client to be dropped', () => hasLogged(slow));
  await waitFor('the session to end', () => hasLogged('Too many messages waited for a resume'));
});

test('a slow reader of ICE-TCP loses video, and then plays on', async () => {
  const [publisher, reader] = [startPlanBClient(), startPlanBClient()];
  onTestFinished(() => [publisher, reader].forEach(({ child }) => child.kill('SIGKILL')));
  await publisher('join', await server.createToken({ room: 'tcp' }));
  await publisher('publishNoise');

  // The reader's kernel would otherwise take in many seconds of video on its behalf.
  const setting = '/proc/sys/net/ipv4/tcp_rmem';
  const usual = readFileSync(setting);
  writeFileSync(setting, '4096 8192 8192');
  onTestFinished(() => writeFileSync(setting, usual));
  await reader('useOnlyTcp');
  await reader('join', await server.createToken({ room: 'tcp' }));
  await expectToPlay(reader, 1);

  reader.child.kill('SIGSTOP');
  await waitFor('video to be shed', async () => (await counter('droppedTcpFull')) > 0);
  await server.expectUnharmed();
  reader.child.kill('SIGCONT');
  await expectToPlay(reader, 1);
});

test('ICE-TCP connections that have passed no check', async () => {
  const sockets = await dialMany(70, server.mediaPort, '127.0.0.2');
  await expect.poll(() => counter('tcpRefusals')).toBe(6);
  await expect.poll(() => sockets.filter(({ closed }) => closed).length).toBeGreaterThanOrEqual(6);
});

test('ICE-TCP sockets from one address and in all, where 256 descriptors allow 48 and 192', async () => {
  const small = await startCappedServer({}, { descriptors: 256 });
  onTestFinished(small.stop);
  const refusals = () => counter('tcpRefusals', small);
  await dialMany(50, small.mediaPort, '127.0.0.2');
  await expect.poll(refusals).toBe(2);
  await times(4, (index) => dialMany(40, small.mediaPort, `127.0.1.${1 + index}`));
  // The neighbours may hold a few as spare paths.
  await expect.poll(refusals).toBeGreaterThanOrEqual(2 + 48 + 160 - 192);
  await small.expectUnharmed();
  expect(await refusals()).toBeLessThan(40);
});

test('sockets that have not joined, from one address', async () => {
  const sockets = await holdHttp(1001, '127.0.0.2');
  await upgradeAtOnce(sockets);
  await oneIsTold(sockets, 'This address has its limit of 1000 sockets that have not joined');
  await join('another address');
});

test('sockets that have not joined, in all', async () => {
  const sockets = [];
  for (const host of [1, 2, 3, 4]) sockets.push(...(await holdHttp(751, `127.0.1.${host}`)));
  await upgradeAtOnce(sockets);
  await oneIsTold(sockets, 'The server has its limit of 3000 sockets that have not joined');
});

test('HTTP connections from one address', async () => {
  const sockets = await holdHttp(4000, '127.0.0.3');
  expect(sockets.filter(({ text }) => !text.startsWith('HTTP/1.1 200'))).toHaveLength(0);
  expect(await dial(httpPort, '127.0.0.3').answer).toMatch(
    /^HTTP\/1.1 503 .*This address has its limit of 4000 HTTP connections$/s,
  );
  await join('another address');
});

test('time for a TLS handshake, for headers and for joining', async () => {
  expect(await stalled.silent.answer).toMatch('408');
  expect(await stalled.headers.answer).toMatch('408');
  expect(await stalled.upgrade.answer).toMatch('200 OK');
  expect(await stalled.tls.answer).toBe('');
  expect(await stalled.stranger.closed).toBe(1008);
});
