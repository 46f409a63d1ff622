import { afterEach, beforeEach, describe, expect, test, vi } from 'vitest';
import { Stream } from '../../../lib/client/index.js';
import { fail } from './support/fake-server.js';
import { connectRoom, createRoom, localStream, settle, tokenFor } from './support/setup.js';

beforeEach(() => vi.useFakeTimers());
afterEach(() => vi.useRealTimers());

describe('connect', () => {
  test.each([
    ['sfu.example:3001', false, 'ws://sfu.example:3001/signalling'],
    ['[::1]:443', true, 'wss://[::1]:443/signalling'],
  ])("goes to the token's host, %s", async (host, secure, url) => {
    const { room, server } = createRoom({ token: tokenFor(host, secure) });
    expect(room.state).toBe(0);
    room.connect();
    expect(room.state).toBe(1);
    await settle();
    expect([server.socket.url, room.state, room.roomID]).toEqual([url, 2, 'room']);
  });

  test.each([
    ['text that is no token', { token: '<html>' }, () => undefined, /Invalid token/],
    ['a host with a path', { token: tokenFor('a/b?c', false) }, () => undefined, /Invalid token/],
    ['a dead server', {}, (server) => (server.unreachable = true), /Cannot reach .*sfu\.example/],
    [
      'a refusal',
      {},
      (server) => (server.overrides.join = () => fail('unauthorized', 'Token does not exist')),
      /Token does not exist/,
    ],
  ])('reports %s once, and rejects', async (_, options, arrange, message) => {
    const { room, server, events } = createRoom(options);
    arrange(server);
    const connected = room.connect();
    await settle();
    await expect(connected).rejects.toThrow(message);
    expect(events).toEqual([{ type: 'room-error', message: expect.stringMatching(message) }]);
    expect(room.state).toBe(0);
  });

  test('handles a notification after the reply that came just before it', async () => {
    const { room, server, events } = createRoom();
    server.overrides.join = (params, usual) => {
      queueMicrotask(() => server.addStream());
      return usual(params);
    };
    room.connect();
    await settle();
    expect(events.map(({ type }) => type)).toEqual(['room-connected', 'stream-added']);
  });

  test('can be abandoned', async () => {
    const { room, events } = createRoom();
    const connected = room.connect();
    room.disconnect();
    await settle();
    await expect(connected).rejects.toThrow('The room was left');
    expect(events).toEqual([{ type: 'room-disconnected', message: 'expected-disconnection' }]);
  });
});

test('a lost server ends everything but the capture, and leaves no timer', async () => {
  const { room, server, streams, events, peerConnections } = await connectRoom({ streamCount: 1 });
  const local = localStream();
  server.overrides.negotiate = () => new Promise(() => undefined);
  const pending = [room.publish(local), room.subscribe(streams[0])];
  await settle();
  server.hangUp();
  await settle();
  for (const promise of pending) await expect(promise).rejects.toThrow(/server was lost/);
  expect(events.slice(1)).toEqual([
    { type: 'stream-removed', stream: streams[0] },
    { type: 'room-disconnected', message: 'unexpected-disconnection' },
  ]);
  expect(peerConnections.map(({ connectionState }) => connectionState)).toEqual(['closed']);
  expect([room.localStreams.size(), room.remoteStreams.size(), vi.getTimerCount()]).toEqual([
    0, 0, 0,
  ]);
  expect(local.stream.getTracks()[0].readyState).toBe('live');
});

test('publish gives the id before the stream is announced; unpublish stops the capture', async () => {
  const { room, server } = await connectRoom();
  const stream = localStream();
  const tracks = stream.stream.getTracks();
  const order = [];
  room.on('stream-added', (event) => order.push(['added', event.stream.getID()]));
  expect(stream.getID()).toBe('local');
  room.publish(stream, {}, (id) => order.push(['callback', id]));
  await settle();
  const id = stream.getID();
  expect(order).toEqual([
    ['callback', id],
    ['added', id],
  ]);
  expect(room.localStreams.get(id)).toBe(stream);
  expect(room.remoteStreams.get(String(id)).getLabel()).toBe(stream.getLabel());

  const done = vi.fn();
  room.unpublish(stream, done);
  await settle();
  expect(done.mock.calls).toEqual([[true]]);
  expect([stream.getID(), room.localStreams.keys(), server.media.size]).toEqual([undefined, [], 0]);
  expect(tracks.map(({ readyState }) => readyState)).toEqual(['ended', 'ended']);
});

test('new attributes reach the room', async () => {
  const { room } = await connectRoom();
  const stream = localStream({ attributes: { name: 'a' } });
  room.publish(stream);
  await settle();
  const updates = [];
  room.remoteStreams
    .get(stream.getID())
    .on('stream-attributes-update', ({ attrs }) => updates.push(attrs));
  stream.setAttributes({ name: 'b' });
  await settle();
  expect(updates).toEqual([{ name: 'b' }]);
});

test.each([
  [/^Invalid Stream$/, ({ room }, done) => room.publish({}, {}, done)],
  [/until init/, ({ room }, done) => room.publish(Stream({ audio: true }), done)],
  [/already published/, ({ room, local }, done) => room.publish(local, {}, done)],
  [/not published/, ({ room }, done) => room.unpublish(localStream(), done)],
  [/Local copy of stream/, ({ room, local }, done) => room.subscribe(local, {}, done)],
  [/already subscribed/, ({ room, streams }, done) => room.subscribe(streams[0], {}, done)],
  [
    /Nothing to subscribe to/,
    ({ room, streams }, done) => room.subscribe(streams[1], { audio: false, video: false }, done),
  ],
  [/not subscribed/, ({ room, streams }, done) => room.unsubscribe(streams[1], done)],
  [/its publisher/, ({ streams }, done) => streams[0].setAttributes({}, done)],
  [/Invalid attributes/, ({ local }, done) => local.setAttributes([], done)],
])('a wrong call gets %s by callback and by promise', async (message, call) => {
  const context = { ...(await connectRoom({ streamCount: 2 })), local: localStream() };
  context.room.publish(context.local);
  context.room.subscribe(context.streams[0]);
  const done = vi.fn();
  const outcome = call(context, done);
  await settle();
  expect(done.mock.calls).toEqual([[undefined, expect.stringMatching(message)]]);
  await expect(outcome).rejects.toThrow(message);
  expect(context.server.media.size).toBe(2);
});

test('a listener that throws stops nothing', async () => {
  const logged = vi.spyOn(console, 'error').mockImplementation(() => undefined);
  const { room, server } = await connectRoom();
  const later = vi.fn();
  room.addEventListener('stream-added', () => fail('internal', 'Broken'));
  room.addEventListener('stream-added', later);
  server.addStream();
  await settle();
  room.removeEventListener('stream-added', later);
  server.addStream();
  await settle();
  expect([later.mock.calls.length, logged.mock.calls.length]).toEqual([1, 2]);
  logged.mockRestore();
});

test('rooms and streams show no internals', async () => {
  const { room, streams } = await connectRoom({ streamCount: 1 });
  const fieldsOf = (object) =>
    Reflect.ownKeys(object).filter((key) => !(key in Object.getPrototypeOf(object)));
  expect(fieldsOf(room)).toEqual(['localStreams', 'remoteStreams']);
  expect(fieldsOf(streams[0])).toEqual([]);
});
