import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { Logger, Stream } from '../../../lib/client/index.js';
import { connectRoom, localStream, settle } from './support/setup.js';

let logged;

beforeEach(() => {
  vi.useFakeTimers();
  logged = [];
  Logger.setOutputFunction((parts) => logged.push(parts.join(' ')));
});
afterEach(() => vi.useRealTimers());

async function withRemote(description, options) {
  const context = await connectRoom(options);
  const streamId = context.server.addStream(description);
  await settle();
  return { ...context, streamId, stream: context.room.remoteStreams.get(streamId) };
}

test('a data-only stream needs no connection, and has its id when it is announced', async () => {
  const { room, peerConnections, eventsOf } = await connectRoom();
  const local = Stream({ data: true });
  const announced = [];
  room.on('stream-added', ({ stream }) =>
    announced.push([stream.getID() === local.getID(), stream.hasData(), stream.hasVideo()]),
  );
  room.publish(local);
  await settle();
  expect(announced).toEqual([[true, true, false]]);
  room.unpublish(local);
  await settle();
  expect(eventsOf('stream-removed')).toHaveLength(1);
  expect(peerConnections).toEqual([]);
});

test('messages leave in order, as they were when sent, ahead of a close', async () => {
  const { room, server } = await connectRoom();
  const local = Stream({ data: true });
  room.publish(local);
  await settle();
  const message = { count: 0 };
  for (; message.count < 3; message.count++) local.sendData(message);
  local.close();
  await settle();
  const sent = server.received.slice(-4).map(({ method, params }) => params.message ?? method);
  expect(sent).toEqual([{ count: 0 }, { count: 1 }, { count: 2 }, 'unpublish']);
});

const circular = {};
circular.self = circular;

test.each([
  [/data: true/, ({ camera }, done) => camera.sendData(1, done)],
  [/not published/, (_, done) => Stream({ data: true }).sendData(1, done)],
  [/its publisher/, ({ stream }, done) => stream.sendData(1, done)],
  [/JSON value/, ({ chat }, done) => chat.sendData(undefined, done)],
  [/nesting/, ({ chat }, done) => chat.sendData(circular, done)],
  [/65536 characters/, ({ chat }, done) => chat.sendData('x'.repeat(70_000), done)],
])('sendData refuses with %s, and sends nothing', async (message, call) => {
  const context = await withRemote({ data: true });
  const locals = { camera: localStream(), chat: Stream({ data: true }) };
  for (const local of Object.values(locals)) context.room.publish(local);
  await settle();
  const done = vi.fn();
  call({ ...context, ...locals }, done);
  await settle();
  expect(done.mock.calls).toEqual([[undefined, expect.stringMatching(message)]]);
  expect([context.server.paramsOf('send-data'), logged]).toEqual([[], []]);
});

test('data that is lost with no callback to tell is logged', async () => {
  Stream({ data: true }).sendData('hello');
  await settle();
  expect(logged).toEqual([expect.stringMatching(/Could not send data.*not published/)]);
});

test.each([
  [undefined, { audio: true, video: true, data: true }, 1],
  [{ data: false }, { audio: true, video: true, data: false }, 1],
  [{ audio: false, video: false }, { audio: false, video: false, data: true }, 0],
])('subscribing with %j asks for %j', async (options, asked, connectionCount) => {
  const { room, server, stream, peerConnections } = await withRemote({ data: true });
  const order = [];
  room.on('stream-subscribed', () => order.push('event'));
  room.subscribe(stream, options, (result) => order.push(result)).then(() => order.push('promise'));
  await settle();
  expect(server.paramsOf('subscribe')).toMatchObject([asked]);
  expect(order).toEqual([true, 'event', 'promise']);
  expect(peerConnections).toHaveLength(connectionCount);
});

test('with no WebRTC a subscription takes the data, and refuses to be asked for more', async () => {
  const { room, server, stream } = await withRemote({ data: true }, { lacksWebRtc: true });
  await expect(room.subscribe(stream, { video: true })).rejects.toThrow('no WebRTC');
  room.subscribe(stream);
  await settle();
  expect(server.paramsOf('subscribe')).toMatchObject([{ audio: false, video: false, data: true }]);
});

test('data and bandwidth alerts reach a stream only while it is subscribed to', async () => {
  const { room, server, stream, streamId } = await withRemote({ data: true });
  const heard = [];
  for (const type of ['stream-data', 'bandwidth-alert']) stream.on(type, (e) => heard.push(e));
  const notify = () => {
    server.peer.notify('stream-data', { streamId, message: null });
    server.peer.notify('bandwidth-alert', { streamId, bandwidth: 9000, message: 'insufficient' });
  };
  room.subscribe(stream);
  await settle();
  notify();
  await settle();
  notify();
  room.unsubscribe(stream);
  await settle();
  expect(heard).toEqual([
    { type: 'stream-data', stream, msg: null },
    { type: 'bandwidth-alert', stream, bandwidth: 9000, msg: 'insufficient' },
  ]);
});
