/** Nuve on real nodes and a real bus. The nodes are controllers only, so no media process runs. */
import { once } from 'node:events';
import { createServer } from 'node:http';
import path from 'node:path';
import { json } from 'node:stream/consumers';
import { expect, onTestFinished, test } from 'vitest';
import { WebSocket } from 'ws';
import { checkBus } from '../../../lib/cli/doctor/bus.ts';
import { drainNode } from '../../../lib/cli/drain.ts';
import { importDataFolder } from '../../../lib/cli/import.ts';
import { launchServer } from '../../../lib/cli/server.ts';
import { openStore } from '../../../lib/cli/store.ts';
import { makeToken } from '../../../lib/cli/token.ts';
import { loadConfigFromOptions } from '../../../lib/config/options.ts';
import { writeProject } from '../config/support.js';
import { useNats } from './nats-support.js';
import { basic } from './support.js';

const nats = useNats();
const KEY = 'the key of the whole cluster';
const hostIn = (token) => JSON.parse(atob(token)).host;
const hostOf = (node) => new URL(node.url).host;

function newCluster() {
  const name = nats.newName();
  const folder = writeProject({});
  const configOf = ({ nuve, ...options } = {}) =>
    loadConfigFromOptions({
      bus: nats.server.url,
      nodeRole: 'controller',
      port: 0,
      logLevel: 'silent',
      dataDir: folder,
      ...options,
      config: {
        cluster: { name },
        nuve: nuve ?? { superserviceID: 'root', superserviceKey: KEY },
      },
    });
  const startOne = async (options) => {
    const node = await launchServer(await configOf(options));
    onTestFinished(() => node.close());
    return node;
  };
  return {
    name,
    folder,
    configOf,
    startOne,
    async startTwo(options) {
      return [await startOne(options), await startOne(options)];
    },
  };
}

async function call(node, line, body, authorization = basic('root', KEY)) {
  const [method, route] = line.split(' ');
  const headers = { authorization, ...(body && { 'content-type': 'application/json' }) };
  return fetch(node.url + route, { method, headers, body: body && JSON.stringify(body) });
}
const jsonOf = async (...asked) => (await call(...asked)).json();
const textOf = async (...asked) => (await call(...asked)).text();
const addRoom = async (node, name = 'a') => (await jsonOf(node, 'POST /rooms', { name }))._id;
const tokenAt = (node, roomId, username = 'ada') =>
  textOf(node, `POST /rooms/${roomId}/tokens`, { username, role: 'viewer' });

/** Resolves to a function that sends the socket's first request. */
async function connect(node) {
  const socket = new WebSocket(`ws://${hostOf(node)}/signalling`);
  onTestFinished(() => socket.terminate());
  await once(socket, 'open');
  return (method, params) =>
    new Promise((resolve) => {
      socket.on('message', (text) => {
        const message = JSON.parse(text);
        if (message.id === 1) resolve(message);
      });
      socket.send(JSON.stringify({ id: 1, method, params: { protocol: 1, ...params } }));
    });
}
const join = async (node, token) => (await connect(node))('join', { token, recover: true });

test('a token that is raced at two nodes admits exactly one client', async () => {
  const cluster = newCluster();
  const flags = { '--room': 'a', '--role': 'viewer', '--username': 'ada' };
  // It is older than the nodes, which a single server would hold against it.
  const tokens = [await makeToken(await cluster.configOf(), flags)];
  const nodes = await cluster.startTwo();
  const roomId = await addRoom(nodes[0]);
  for (let n = 0; n < 10; n++) tokens.push(await tokenAt(nodes[n % 2], roomId));

  for (const token of tokens) {
    const clients = await Promise.all([...nodes, ...nodes].map(connect));
    const replies = await Promise.all(clients.map((ask) => ask('join', { token })));
    const outcomes = replies.map(({ result, error }) => result?.roomId ?? error.code);
    expect(outcomes.sort()).toEqual([roomId, 'unauthorized', 'unauthorized', 'unauthorized']);
  }
  const users = () => jsonOf(nodes[1], `GET /rooms/${roomId}/users`);
  await expect.poll(users).toHaveLength(tokens.length);
});

test("each node serves the other's services, rooms, tickets and evictions", async () => {
  const [a, b] = await newCluster().startTwo();
  const shop = basic(await jsonOf(a, 'POST /services', { name: 'shop', key: 'k' }), 'k');
  expect(await jsonOf(b, 'GET /rooms', undefined, shop)).toEqual([]);
  const roomId = await addRoom(a);
  await call(b, `PUT /rooms/${roomId}`, { name: 'renamed' });
  expect(await jsonOf(a, 'GET /rooms')).toMatchObject([{ _id: roomId, name: 'renamed' }]);

  const token = await tokenAt(a, roomId);
  expect(hostIn(token)).toBe(hostOf(a));
  const { clientId, ticket } = (await join(b, token)).result;
  const rejoin = async (node) => (await connect(node))('rejoin', { ticket });
  expect(await rejoin(a)).toMatchObject({ result: { clientId } });
  await expect
    .poll(async () => (await call(b, `DELETE /rooms/${roomId}/users/ada`)).status)
    .toBe(200);
  expect(await rejoin(a)).not.toHaveProperty('result.clientId');
});

test('each event is sent to the webhook by one node', async () => {
  const types = [];
  const receiver = createServer(async (request, response) => {
    types.push((await json(request)).type);
    response.end();
  });
  await once(receiver.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => receiver.close());
  const url = `http://127.0.0.1:${receiver.address().port}/`;
  const webhook = { url, secret: `whsec_${btoa('x'.repeat(32))}` };
  const nodes = await newCluster().startTwo({
    nuve: { superserviceID: 'root', superserviceKey: KEY, webhook },
  });
  const roomId = await addRoom(nodes[0]);
  await join(nodes[0], await tokenAt(nodes[1], roomId, 'ada'));
  await expect.poll(() => jsonOf(nodes[1], `GET /rooms/${roomId}/users`)).toHaveLength(1);
  await join(nodes[1], await tokenAt(nodes[1], roomId, 'bo'));
  await call(nodes[1], `DELETE /rooms/${roomId}`);
  await expect.poll(() => types).toContain('room.finished');
  await Promise.all(nodes.map((node) => node.close()));
  expect(types.sort()).toEqual([
    'room.created',
    'room.deleted',
    'room.finished',
    'room.started',
    'user.joined',
    'user.joined',
    'user.left',
    'user.left',
  ]);
});

test("the demo's rooms are the same at every node", async () => {
  const [a, b] = await newCluster().startTwo({ demo: true });
  const ask = (node, body) => textOf(node, 'POST /createToken', { username: 'u', ...body });
  const roomOf = async (node, token) => (await join(node, token)).result.roomId;
  const [atA, atB] = await Promise.all([ask(a, { room: '*' }), ask(b, { room: '*' })]);
  const roomId = await roomOf(b, atA);
  expect(await roomOf(a, atB)).toBe(roomId);

  const other = await roomOf(a, await ask(a, { room: 'other' }));
  expect(await roomOf(b, await ask(b, { roomId: other }))).toBe(other);
  expect(await ask(b, { roomId: await addRoom(a) })).toBe('Room does not exist');
  await b.nuve().request('delete-room', { roomId });
  expect(await roomOf(a, await ask(a, { room: '*' }))).toBe(roomId);
});

test("getErizoController chooses the node in a token, by that node's public URL", async () => {
  const cluster = newCluster();
  const folder = writeProject({
    'policy.js': `exports.getErizoController = (room, queue) => queue.find((ec) => ec.region === room.name);`,
  });
  const cloudHandlerPolicy = path.join(folder, 'policy.js');
  await cluster.startOne({ region: 'east', publicUrl: 'https://east.test' });
  const nuve = { superserviceID: 'root', superserviceKey: KEY, cloudHandlerPolicy };
  const west = await cluster.startOne({ region: 'west', nuve });
  const tokenFor = async (name) => tokenAt(west, await addRoom(west, name));

  await expect
    .poll(async () => atob(await tokenFor('east')))
    .toContain('"host":"east.test","secure":true');
  expect(hostIn(await tokenFor('west'))).toBe(hostOf(west));
  expect(await tokenFor('south')).toContain('getErizoController returned no element');
});

test("a node without the cluster's key does not start, and the doctor says why", async () => {
  const { startOne, configOf } = newCluster();
  await startOne();
  const otherKey = { nuve: { superserviceID: 'root', superserviceKey: `not ${KEY}` } };
  for (const [options, cause] of [
    [{ nuve: {} }, 'ERIZO_SUPERSERVICE_KEY'],
    [otherKey, 'has another superservice id or key'],
  ]) {
    await expect(checkBus(await configOf(options))).rejects.toThrow(cause);
    await expect(startOne(options)).rejects.toThrow(cause);
  }
  const findings = await checkBus(await configOf());
  expect(findings).toMatchObject([
    { status: 'ok' },
    { text: expect.stringContaining('No node has an agent') },
  ]);
});

test("a single server's store is copied into the cluster, as often as one likes", async () => {
  const { folder, name, configOf } = newCluster();
  const config = await configOf();
  await expect(importDataFolder(config)).rejects.toThrow('--data-dir');
  const single = await openStore(folder);
  const room = (id, serviceId) => ({ id, serviceId, name: 'ñ', isTest: false, data: { id } });
  const service = { id: 'shop', name: 'shop', key: 'k' };
  await single.putAll([service], [room('2', 'shop'), room('1', 'shop'), room('3', 'former')]);
  const recording = { info: { id: 7, state: 'finished' }, roomId: 'gone', serviceId: 'shop' };
  await single.addRecording(recording);
  const spent = { serviceId: 'root', value: 'token 1', expiresAt: Date.now() + 3_600_000 };
  await single.addNonce(spent);
  await single.close();

  await importDataFolder(config);
  expect(await importDataFolder(config)).toEqual([
    `Imported 1 service, 3 rooms and 1 recording into the cluster ${name}.`,
    expect.stringContaining('ERIZO_SUPERSERVICE_ID=former'),
  ]);
  const { store } = await nats.openStore({ name });
  expect(await store.listServices()).toEqual([service]);
  expect(await store.listRooms('shop')).toEqual([room('2', 'shop'), room('1', 'shop')]);
  expect([await store.getRecording(7), await store.addNonce(spent)]).toEqual([recording, false]);
});

test('`erizo drain` drains the node at its port and no other, and waits for it to leave', async () => {
  const { startTwo, configOf } = newCluster();
  const [a, b] = await startTwo();
  const lines = [];
  const drain = async (port, name) =>
    drainNode(await configOf({ port }), name, (line) => lines.push(line));
  await expect(drain(0, 'nobody')).rejects.toThrow(hostOf(b));
  const roomId = await addRoom(a);

  const draining = drain(Number(new URL(a.url).port));
  await a.drained;
  await expect.poll(async () => hostIn(await tokenAt(a, roomId))).toBe(hostOf(b));
  expect(lines).toEqual([expect.stringContaining(hostOf(a))]);
  await a.close();
  await draining;
  expect(hostIn(await tokenAt(b, roomId))).toBe(hostOf(b));
});
