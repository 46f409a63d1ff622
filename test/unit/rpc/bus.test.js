import * as v from 'valibot';
import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { ErizoError } from '../../../lib/protocol/errors.ts';
import { MemoryNetwork } from '../support/memory-bus.js';

const Text = v.object({ text: v.string() });
const api = { echo: { params: Text, result: Text }, note: { params: Text } };
const pass = (ms = 0) => vi.advanceTimersByTimeAsync(ms + 10);
const outcome = (request) =>
  request.then(
    ({ text }) => text,
    ({ code }) => code,
  );

let network;
beforeEach(() => {
  vi.useFakeTimers();
  network = new MemoryNetwork();
});
afterEach(async () => {
  await network.close();
  await pass();
  expect(vi.getTimerCount()).toBe(0);
  vi.useRealTimers();
});

async function nodeOf(nodeId, describe) {
  const bus = await network.join(nodeId, describe);
  const node = { bus, heard: [], events: [], to: (id, how) => bus.remote(id, 'test', api, how) };
  const note = ({ text }, from) => void node.heard.push(`${from}: ${text}`);
  bus.serve('test', api, {
    note,
    echo({ text }, from) {
      if (text === 'refuse') throw new ErizoError('conflict', 'Not now');
      if (text === 'crash') throw new Error('/a/private/path');
      note({ text }, from);
      return { text };
    },
  });
  node.listen = (topic) => bus.subscribe(topic, api, { note });
  bus.on('node-up', (other) => node.events.push(`up ${other.nodeId}`));
  bus.on('node-down', (id) => node.events.push(`down ${id}`));
  await pass();
  return node;
}

async function pair() {
  const nodes = [await nodeOf('a'), await nodeOf('b')];
  for (const node of nodes) node.events.length = 0;
  return nodes;
}

test('calls have the results, errors and checks of any RPC link', async () => {
  const [a] = await pair();
  const calls = Promise.allSettled([
    ...['hello', 'refuse', 'crash', 7].map((text) => a.to('b').request('echo', { text })),
    a.to('nobody').request('echo', { text: '' }),
    a.bus.remote('b', 'other', api).request('echo', { text: '' }),
  ]);
  await pass();
  expect((await calls).map(({ value, reason }) => value ?? reason)).toMatchObject([
    { text: 'hello' },
    { code: 'conflict', message: 'Not now' },
    { code: 'internal', message: 'Internal error' },
    { code: 'bad-request', message: expect.stringContaining('Invalid echo: text') },
    { code: 'unavailable' },
    { code: 'unavailable' },
  ]);
});

test('a reply wakes its caller before the next message is handled', async () => {
  const [a, b] = await pair();
  b.bus.serve('test', api, {
    echo(params) {
      queueMicrotask(() => b.bus.publisher('news', api).notify('note', { text: 'after' }));
      return params;
    },
  });
  a.listen('news');
  void outcome(a.to('b').request('echo', { text: 'reply' })).then((text) => a.heard.push(text));
  await pass();
  expect(a.heard).toEqual(['reply', 'b: after']);
});

test('a topic reaches the other subscribers, whatever its name', async () => {
  const [a, b] = await pair();
  const c = await nodeOf('c');
  const topic = 'a room.* >';
  a.listen(topic);
  c.listen('a room');
  const stop = b.listen(topic);
  a.bus.publisher(topic, api).notify('note', { text: 'one' });
  await pass();
  a.bus.publisher(topic, api).notify('note', { text: 'two' });
  stop();
  await pass();
  expect([a.heard, b.heard, c.heard]).toEqual([[], ['a: one'], []]);
  expect([a.bus.traffic.sent.topic, b.bus.traffic.received.topic]).toEqual([2, 1]);
});

test('a long message travels in pieces, and one that lost a piece is sent again whole', async () => {
  const [a, b] = await pair();
  network.maxMessageBytes = 201;
  const transport = network.transports.get('a');
  const publish = transport.publish.bind(transport);
  let count = 0;
  transport.publish = (...message) => ++count === 3 || publish(...message);
  const text = 'é🦔'.repeat(200);
  const answer = outcome(a.to('b').request('echo', { text }));
  await pass(3000);
  expect(await answer).toBe(text);
  expect(b.heard).toEqual([`a: ${text}`]);
});

test('messages arrive once and in order over a bus that loses every third', async () => {
  const [a, b] = await pair();
  let seed = 1;
  for (const transport of network.transports.values()) {
    const publish = transport.publish.bind(transport);
    transport.publish = (...message) =>
      (seed = (seed * 48_271) % 2_147_483_647) % 3 === 0 || publish(...message);
  }
  const texts = Array.from({ length: 40 }, (_, index) => String(index));
  for (const text of texts) {
    a.to('b').notify('note', { text });
    await pass(100);
  }
  await pass(120_000);
  expect(b.heard).toEqual(texts.map((text) => `a: ${text}`));
});

test('an outage kills nobody, and what was told or patiently asked arrives after it', async () => {
  const [a, b] = await pair();
  network.cut();
  a.to('b').notify('note', { text: 'told' });
  const answers = Promise.all([
    outcome(a.to('b').request('echo', { text: 'hasty' })),
    outcome(a.to('b', { isPatient: true }).request('echo', { text: 'patient' })),
    outcome(a.to('a').request('echo', { text: 'own' })),
  ]);
  await pass(30_000);
  expect(await answers).toEqual(['unavailable', 'timeout', 'own']);

  network.heal('a');
  await pass(8000);
  network.heal('b');
  await pass(30_000);
  expect(b.heard).toEqual(['a: told', 'a: patient']);
  expect([...a.events, ...b.events]).toEqual([]);
});

test('a silent node is dead within 5 s, and one that leaves is gone at once', async () => {
  const [a, b] = await pair();
  await nodeOf('c');
  await pass(20_000);
  network.kill('c');
  const answer = outcome(a.to('c').request('echo', { text: '' }));
  await pass(3000);
  expect(a.events).toEqual(['up c']);
  await pass(2000);
  expect(await answer).toBe('unavailable');

  b.to('a').notify('note', { text: 'last words' });
  await b.bus.leave();
  await pass();
  expect(a.heard).toEqual(['b: last words']);
  expect(a.events).toEqual(['up c', 'down c', 'down b']);
  expect(a.bus.nodes.map(({ nodeId }) => nodeId)).toEqual(['a']);
});

test('a node that was taken for dead learns of it, and both begin anew', async () => {
  const [a, b] = await pair();
  network.cut('b');
  b.to('a').notify('note', { text: 'stale' });
  await pass(30_000);
  expect([a.events, b.events]).toEqual([['down b'], []]);

  network.heal('b');
  await pass(1000);
  b.to('a').notify('note', { text: 'fresh' });
  await pass(30_000);
  expect(a.events).toEqual(['down b', 'up b']);
  expect(b.events).toEqual(['down a', 'up a']);
  expect(a.heard).toEqual(['b: fresh']);
});

test('a link on which too much piles up is given up at both ends', async () => {
  const [a, b] = await pair();
  network.cut();
  const text = 'x'.repeat(2 ** 20);
  for (let count = 0; count < 32; count++) a.to('b').notify('note', { text });
  network.heal();
  await pass(5000);
  expect([a.events, b.events, b.heard]).toEqual([['down b', 'up b'], ['down a', 'up a'], []]);
});

test('gather asks the controllers, and names each that fails', async () => {
  const [a] = await pair();
  await nodeOf('agent', () => ({ controller: undefined }));
  await network.join('starting', () => ({ state: 'starting' }));
  await network.join('broken');
  await network.join('visitor', undefined, { describe: undefined });
  await pass();
  const answers = a.bus.gather('test', api, 'echo', { text: 'all' });
  await pass();
  expect(await answers).toMatchObject([
    { nodeId: 'a', result: { text: 'all' } },
    { nodeId: 'b', result: { text: 'all' } },
    { nodeId: 'broken', error: { code: 'unavailable' } },
  ]);
  expect(a.events).not.toContain('up visitor');
});

test('what is no message of a node is ignored', async () => {
  const [a, b] = await pair();
  const transport = network.transports.get('a');
  for (const junk of ['', 'junk', 'a 0 1\n', 'a 5 9\njunk', 'x 0 1\nend - 0 0\ncall test {}']) {
    transport.publish('node.b', Buffer.from(junk));
  }
  await transport.renewLease('x', '{"nodeId":7');
  a.to('b').notify('note', { text: 'fine' });
  await pass();
  expect([b.heard, b.events]).toEqual([['a: fine'], []]);
});
