import { beforeAll, expect, test } from 'vitest';
import { WebSocket } from 'ws';
import { Signalling } from '../../../lib/client/signalling.ts';
import { signallingUrl } from '../../../lib/client/token.ts';
import { clientApi } from '../../../lib/protocol/signalling.ts';
import { compile } from '../../../scripts/support/compile.js';
import { CAMERA, CHAT } from '../controller/support/client.js';
import { eventually, startErizo } from './support/erizo.js';

beforeAll(() => compile());

async function engineSizes(erizo) {
  const [{ connections, streams }] = await erizo.stats();
  return [connections.length, streams.length];
}

test('two clients get one native connection each, and leave nothing', async () => {
  const erizo = await startErizo('--demo', '--public-ip', '127.0.0.9');
  const [alice, bob] = [await erizo.join(), await erizo.join()];
  const [fromAlice, fromBob] = [await alice.publish(), await bob.publish()];
  await alice.subscribe(fromBob.streamId);
  await bob.subscribe(fromAlice.streamId);

  const [{ port }] = await erizo.stats();
  expect(fromAlice.answer.connection.candidates.map(({ candidate }) => candidate)).toEqual([
    `candidate:1 1 udp 2130706431 127.0.0.9 ${port} typ host`,
    expect.stringMatching(`1 tcp \\d+ 127.0.0.9 ${port} typ host tcptype passive$`),
    '',
  ]);
  await eventually(async () => expect(await engineSizes(erizo)).toEqual([2, 4]));

  alice.socket.terminate();
  await eventually(() =>
    expect(bob.events('stream-removed')).toEqual([{ streamId: fromAlice.streamId }]),
  );
  await eventually(async () => expect(await engineSizes(erizo)).toEqual([1, 1]));
  bob.socket.close();
  await eventually(async () => expect(await engineSizes(erizo)).toEqual([0, 0]));
});

test('events never overtake a reply on their way through both processes', async () => {
  const client = await (await startErizo('--demo')).join();
  for (let round = 0; round < 50; round++) {
    client.takeOrder();
    const { streamId } = await client.publish();
    await Promise.all([
      client.request('unpublish', { streamId }),
      client.request('publish', CAMERA).then((next) => client.request('unpublish', next)),
    ]);
    await eventually(() => expect(client.events('connection-closed')).toHaveLength(2));
    expect(client.takeOrder().join(' ')).toBe(
      'reply reply stream-added reply stream-removed reply connection-closed ' +
        'reply reply connection-closed',
    );
  }
});

test('a forged or reused token is refused', async () => {
  const erizo = await startErizo('--demo');
  const token = await erizo.token();
  const fields = JSON.parse(atob(token));
  expect(fields).toMatchObject({ host: new URL(erizo.url).host, secure: false });

  const [first, second] = [await erizo.connect(), await erizo.connect()];
  const forged = btoa(JSON.stringify({ ...fields, host: 'elsewhere.test' }));
  await expect(first.join(forged)).rejects.toThrow('Authentication error');
  await first.join(token);
  await expect(second.join(token)).rejects.toThrow('Token does not exist');
});

test('bad messages get a clear answer, and the other call goes on', async () => {
  const erizo = await startErizo('--demo');
  const [neighbour, client] = [await erizo.join(), await erizo.join()];
  const { streamId } = await neighbour.publish();

  client.socket.send('v=0');
  await expect(client.publish({ audio: 'yes' })).rejects.toThrow('Invalid publish: audio:');
  expect(client.problems).toMatchObject([{ message: 'Invalid message: not JSON' }]);

  for (const [closeCode, data, binary] of [
    [1003, Buffer.from('{}'), true],
    [1007, Buffer.from([0xff]), false],
    [1009, 'x'.repeat(1024 * 1024 + 1), false],
  ]) {
    const offender = await erizo.join();
    offender.socket.send(data, { binary });
    expect(await offender.closed).toBe(closeCode);
  }
  expect((await client.subscribe(streamId)).answer.added).toHaveLength(1);
  expect(neighbour.events('connection-closed')).toEqual([]);
});

test('large messages are for clients that have joined, and are all answered', async () => {
  const erizo = await startErizo('--demo');
  const [stranger, member] = [await erizo.connect(), await erizo.join()];
  stranger.socket.send(
    JSON.stringify({ id: 1, method: 'ping', params: { a: 'a'.repeat(20_000) } }),
  );
  expect([await stranger.closed, stranger.received]).toEqual([1009, []]);

  const { streamId } = await member.publish();
  const params = { streamId, padding: 'a'.repeat(1_000_000) };
  const replies = Array.from({ length: 6 }, () => member.request('unsubscribe', params));
  expect(await Promise.all(replies)).toEqual(Array(6).fill({}));
});

test('a session outlives its sockets, with every message once', async () => {
  const erizo = await startErizo('--demo');
  const [other, token] = [await erizo.join(), await erizo.token()];
  const [sockets, heard, events] = [[], [], []];
  const ignored = Object.keys(clientApi).map((name) => [name, () => undefined]);
  const signalling = new Signalling({
    platform: { createWebSocket: (url) => sockets[sockets.push(new WebSocket(url)) - 1] },
    url: signallingUrl(token),
    handlers: {
      ...Object.fromEntries(ignored),
      'stream-data': ({ message }) => heard.push(message),
    },
    onInterrupted: () => undefined,
    onResumed: () => events.push('resumed'),
    onLost: (reason) => events.push(reason),
  });
  const { opened, controller } = signalling;
  await opened;
  await controller.request('join', { protocol: 1, token, recover: true });
  const { streamId } = await controller.request('publish', CHAT);
  for (const end of [controller, other]) await end.request('subscribe', { ...CHAT, streamId });

  const sent = [];
  for (let round = 0; round < 3; round++) {
    const replies = Array.from({ length: 100 }, () =>
      controller.request('send-data', { streamId, message: sent.push(sent.length + 1) }),
    );
    await replies[0];
    sockets.at(-1).terminate();
    await Promise.all(replies);
    await eventually(() => expect(events).toEqual(Array(round + 1).fill('resumed')));
  }
  await eventually(() => expect(other.events('stream-data').map((it) => it.message)).toEqual(sent));
  await eventually(() => expect(heard).toEqual(sent));
  expect(other.events('stream-removed')).toEqual([]);

  signalling.close(new Error('Left'));
  await eventually(() => expect(other.events('stream-removed')).toEqual([{ streamId }]));
});

test('a resume needs the key', async () => {
  const erizo = await startErizo('--demo');
  const stranger = await erizo.connect();
  stranger.socket.send(JSON.stringify({ resume: { key: 'guess', received: 0 } }));
  expect([await stranger.closed, stranger.closeReason]).toEqual([1008, 'The session has ended']);
});
