import { once } from 'node:events';
import { beforeAll, expect, test } from 'vitest';
import { WebSocket } from 'ws';
import { Nuve } from '../../../lib/nuve/sdk/index.ts';
import { sign } from '../../../lib/nuve/token.ts';
import { readLinkFrame } from '../../../lib/protocol/resume.ts';
import { compile } from '../../../scripts/support/compile.js';
import { writeProject } from '../config/support.js';
import { CAMERA, CONNECTION_INFO, TestClient } from '../controller/support/client.js';
import { startRecorder, SUPERSERVICE } from '../sdk/support.js';
import { eventually, startErizo } from '../server/support/erizo.js';
import { sending } from '../whip/offers.js';
import { scrape } from './samples.js';

const METRICS_TOKEN = 'the-metrics-token';

beforeAll(() => compile());

function startWith({ nuve, erizoController, erizo } = {}) {
  const config = {
    erizo,
    logger: { level: 'debug' },
    nuve: { superserviceID: SUPERSERVICE.serviceId, superserviceKey: SUPERSERVICE.key, ...nuve },
    erizoController: { metricsToken: METRICS_TOKEN, ...erizoController },
  };
  const folder = writeProject({ 'config.js': `module.exports = ${JSON.stringify(config)};` });
  return startErizo('--config', `${folder}/config.js`);
}

/** A client that keeps the frames of resumption apart from its messages. */
async function connect({ url }) {
  const socket = new WebSocket(`${url.replace('http', 'ws')}/signalling`);
  const client = new TestClient((text) => socket.send(text));
  const link = {};
  socket.on('message', (data) => {
    const frame = readLinkFrame(String(data));
    if (frame) Object.assign(link, frame);
    else client.receive(String(data));
  });
  await once(socket, 'open');
  return Object.assign(client, { socket, link });
}

/** Makes each kind of recovery once. Returns the last client, and each secret that came up. */
async function recoverInEveryWay(erizo, token) {
  const first = await connect(erizo);
  const joined = await first.request('join', { protocol: 1, token, recover: true });
  const { streamId, proof, placement, answer } = await first.publish();
  const ice = { ufrag: 'next', pwd: 'theIcePasswordOfTheRestart' };
  const { connectionId } = placement;
  const restarted = await first.request('restart-ice', { connectionId, ice });

  const key = await eventually(() => first.link.resumable ?? expect.fail('No resume key'));
  const second = await connect(erizo);
  second.sendText(JSON.stringify({ resume: { key, received: first.received.length } }));
  await expect.poll(() => second.link.resumed).toBeDefined();

  const client = await connect(erizo);
  const rejoined = await client.request('rejoin', { protocol: 1, ticket: joined.ticket });
  await client.publish({ restore: { streamId, proof } });

  const ices = [CONNECTION_INFO.ice, ice, answer.connection.ice, restarted.connection.ice];
  const secrets = [token, key, proof, joined.ticket, rejoined.ticket];
  const turn = joined.iceServers.map(({ credential }) => credential);
  return { client, secrets: [...secrets, ...turn, ...ices.map(({ pwd }) => pwd)] };
}

async function tokenFrom({ url }, credentials) {
  const nuve = new Nuve({ url, ...credentials });
  const { id: roomId } = await nuve.createRoom({ name: 'room' });
  return nuve.createToken({ roomId, username: 'ada', role: 'presenter' });
}

test('a real server counts recoveries and refusals, and reports on its processes', async () => {
  const erizo = await startWith();
  const { client } = await recoverInEveryWay(erizo, await tokenFrom(erizo, SUPERSERVICE));
  client.sendText(JSON.stringify({ error: { code: 'made up by a client', message: '' } }));
  await expect(client.request('unpublish', { streamId: 1 })).rejects.toThrow('does not exist');

  const read = () => scrape(erizo.url, METRICS_TOKEN);
  const positive = expect.toSatisfy((value) => value > 0);
  await expect.poll(read).toMatchObject({
    erizo_clients: 1,
    'erizo_recoveries_total{kind="resume"}': 1,
    'erizo_recoveries_total{kind="ice-restart"}': 1,
    'erizo_recoveries_total{kind="rejoin"}': 1,
    'erizo_recoveries_total{kind="restore"}': 1,
    'erizo_refusals_total{code="not-found"}': 1,
    'erizo_refusals_total{code="other"}': 1,
    'erizo_dropped_packets_total{reason="bad-stun"}': 0,
    'erizo_worker_load_ratio{slot="0",worker="1"}': expect.any(Number),
    'erizo_media_connections{slot="0"}': 1,
    'erizo_media_threads{slot="0"}': positive,
    nodejs_active_timers: positive,
    process_open_fds: positive,
  });
  expect(Object.keys(await read()).join()).not.toContain('made up');
});

test('no secret reaches the log, whether it is used rightly or sent to the wrong place', async () => {
  const receiver = await startRecorder((response) => response.writeHead(500).end());
  const hookPath = 'a-path-that-is-secret';
  const hookKey = Buffer.alloc(32, 'hook').toString('base64');
  const webhook = { url: `${receiver.url}/${hookPath}`, secret: `whsec_${hookKey}` };
  const [turnSecret, credential, turnpass] = ['turn-secret', 'turn-credential', 'turn-password'];
  const urls = 'turn:127.0.0.1:9';
  const iceServers = [
    { urls, secret: turnSecret },
    { urls, username: 'user', credential },
  ];
  const erizo = await startWith({
    nuve: { webhook },
    erizoController: { iceServers },
    erizo: { turnpass },
  });
  const admin = new Nuve({ url: erizo.url, ...SUPERSERVICE });
  const key = 'the-key-of-a-service';
  const service = { serviceId: (await admin.createService({ name: 'app', key })).id, key };
  const used = await recoverInEveryWay(erizo, await tokenFrom(erizo, service));
  const whipToken = await tokenFrom(erizo, service);
  const basic = btoa(`${service.serviceId}:${key}`);
  const signature = sign('1,1', key);
  const secrets = [
    ...[SUPERSERVICE.key, METRICS_TOKEN, key, basic, signature, whipToken, hookKey, hookPath],
    ...[turnSecret, turnpass, ...used.secrets],
  ];
  expect(secrets).toContain(credential);

  const send = async (method, route, authorization, body) => {
    const headers = { authorization, 'content-type': 'application/sdp' };
    const response = await fetch(erizo.url + route, { method, headers, body });
    await response.text();
    return response.status;
  };
  const offer = sending();
  secrets.push(/ice-pwd:(\w+)/.exec(offer)[1]);
  const broken = offer.replace(/ice-pwd:\w+/g, '$&"');
  expect(await send('POST', '/whip', `Bearer ${whipToken}`, broken)).toBe(400);
  expect(await send('POST', '/whip', `Bearer ${whipToken}`, offer)).toBe(201);
  expect(await send('GET', '/rooms', `MAuth mauth_signature=${signature}`)).toBe(401);
  for (const secret of secrets) {
    const stranger = await connect(erizo);
    await Promise.allSettled([
      send('GET', `/metrics?token=${secret}`, `Bearer ${secret}`),
      send('GET', '/rooms', `Basic ${secret}`),
      stranger.request('join', { protocol: secret }),
      stranger.request('rejoin', { protocol: 1, ticket: `${secret}x` }),
      used.client.request('publish', { ...CAMERA, restore: secret }),
      used.client.request('restart-ice', { connectionId: 'x', ice: secret }),
    ]);
  }
  await expect.poll(() => erizo.stderr).toContain('A webhook failed');
  erizo.kill('SIGKILL');
  await erizo.ended;

  const log = erizo.stdout + erizo.stderr;
  expect(log).toMatch(/"level":20.*restore.*but received \[redacted]/);
  expect(secrets.filter((secret) => log.includes(secret.slice(0, 64)))).toEqual([]);
});
