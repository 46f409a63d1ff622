import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { fail } from './support/fake-server.js';
import { connectRoom, localStream, outwait, settle } from './support/setup.js';

beforeEach(() => vi.useFakeTimers());
afterEach(() => vi.useRealTimers());

const directions = ({ answered }) => answered.map(({ direction }) => direction);
const states = (peerConnections) => peerConnections.map(({ connectionState }) => connectionState);

/** A room with one subscription playing, and one more stream to be had. */
async function roomInCall() {
  const context = await connectRoom({ streamCount: 2 });
  context.room.subscribe(context.streams[0]);
  await settle();
  return context;
}

test('the first negotiation has connection info and usable codecs; candidates follow it', async () => {
  const { room, server, peerConnections } = await connectRoom();
  room.publish(localStream({ audio: false }));
  await settle();
  expect(peerConnections[0].configuration).toMatchObject({
    bundlePolicy: 'max-bundle',
    rtcpMuxPolicy: 'require',
  });
  expect(server.received.map(({ method }) => method).join(' ')).toBe(
    'join publish negotiate candidate candidate ready',
  );
  expect(server.paramsOf('candidate')[1].candidate.candidate).toBe('');
  const [{ connection, add }] = server.paramsOf('negotiate');
  expect(connection.ice.ufrag).toBe('user');
  expect(add[0].tracks).toEqual([
    {
      kind: 'video',
      mid: 'm0',
      codecs: [
        {
          name: 'VP8',
          clockRate: 90_000,
          payloadType: 120,
          parameters: {},
          feedback: ['nack pli'],
        },
      ],
      extensions: [{ id: 3, uri: 'urn:ietf:params:rtp-hdrext:sdes:mid' }],
      source: { cname: 'browser', encodings: [{ ssrc: 1000 }] },
    },
  ]);
});

test.each([
  [20, [20]],
  [130, [128, 2]],
])('%i subscriptions whose replies straggle are batched as %j', async (streamCount, batches) => {
  const { room, server, streams, eventsOf } = await connectRoom({ streamCount });
  server.overrides.subscribe = (params, usual) =>
    new Promise((resolve) => setTimeout(() => resolve(usual(params)), params.streamId));
  for (const stream of streams) room.subscribe(stream);
  await settle();
  expect(server.paramsOf('negotiate').map(({ add }) => add.length)).toEqual(batches);
  expect(eventsOf('stream-subscribed')).toHaveLength(streamCount);
});

test('a reply that never comes holds up nothing else, and its promise settles', async () => {
  const { room, server, streams, eventsOf } = await connectRoom({ streamCount: 1 });
  server.overrides.publish = () => new Promise(() => undefined);
  const published = room.publish(localStream());
  room.subscribe(streams[0]);
  await settle();
  expect(eventsOf('stream-subscribed')).toHaveLength(1);
  await outwait();
  await expect(published).rejects.toThrow(/No reply to publish/);
});

test('removal is local, and a hundred cycles reuse the same m-lines', async () => {
  const { room, server, streams, peerConnections } = await roomInCall();
  for (let cycle = 0; cycle < 100; cycle++) {
    room.subscribe(streams[1]);
    await settle();
    room.unsubscribe(streams[1]);
  }
  await settle();
  expect(peerConnections.map(directions)).toEqual([
    ['sendonly', 'sendonly', 'inactive', 'inactive'],
  ]);
  expect(server.paramsOf('negotiate')).toHaveLength(101);
});

test("a reused track leaves its last stream, and that stream's mute", async () => {
  const { room, streams } = await roomInCall();
  room.publish(localStream());
  const first = streams[0].stream;
  const [audio] = first.getTracks();
  streams[0].muteAudio(true);
  await settle();
  room.unsubscribe(streams[0]);
  room.subscribe(streams[1]);
  await settle();
  expect(first.getTracks()).toEqual([]);
  expect(streams[1].stream.getTracks()[0]).toBe(audio);
  expect(audio.enabled).toBe(true);
});

test('an empty connection stays until the server closes it; the next stream opens another', async () => {
  const { room, server, streams, peerConnections, eventsOf } = await roomInCall();
  let finish;
  server.overrides.unsubscribe = (params, usual) =>
    new Promise((resolve) => (finish = () => resolve(usual(params))));
  room.unsubscribe(streams[0]);
  await settle();
  expect(room.getConnections()).toMatchObject([{ state: 'new', streams: [] }]);
  finish();
  room.subscribe(streams[1]);
  await settle();
  expect(states(peerConnections)).toEqual(['closed', 'new']);
  expect(room.getConnections()[0].streams).toEqual([
    { id: streams[1].getID(), direction: 'receive', mids: ['m0', 'm1'] },
  ]);
  expect(eventsOf('connection-failed')).toEqual([]);
});

test.each([
  ['an error', () => fail('limit', 'Too many'), /Too many/],
  [
    'a codec that was not offered',
    (params, usual) => {
      const reply = usual(params);
      reply.added[0].tracks[1].codecs[0].payloadType = 77;
      return reply;
    },
    /no video codec/,
  ],
])('%s in a later negotiation fails only the new stream', async (_, negotiate, message) => {
  const { room, server, streams, peerConnections, eventsOf } = await roomInCall();
  server.overrides.negotiate = negotiate;
  const subscribed = room.subscribe(streams[1]);
  await settle();
  await expect(subscribed).rejects.toThrow(message);
  expect(eventsOf('stream-failed').map(({ stream }) => stream.getID())).toEqual([
    streams[1].getID(),
  ]);
  expect(peerConnections.map(directions)).toEqual([
    ['sendonly', 'sendonly', 'inactive', 'inactive'],
  ]);
  expect(server.media.size).toBe(1);
});

test.each([
  [
    'a withheld answer',
    ({ room, server, streams }) => {
      server.overrides.negotiate = () => new Promise(() => undefined);
      room.subscribe(streams[1]);
    },
    { msg: expect.stringMatching(/No reply to negotiate/), origin: 'server' },
  ],
  [
    'an ICE failure',
    ({ peerConnections: [connection] }) =>
      ['connected', 'failed'].forEach((state) => connection.setState(state)),
    { msg: expect.stringMatching(/UDP/), origin: 'ice-client', wasAbleToConnect: true },
  ],
  [
    'a failure whose cause the server knows',
    ({ server, peerConnections }) => {
      peerConnections[0].setState('failed');
      server.failConnection([...server.connections.keys()][0], 'Wrong fingerprint');
    },
    { msg: 'Wrong fingerprint', origin: 'ice-server', wasAbleToConnect: false },
  ],
])('%s ends the connection at both ends', async (_, cause, failure) => {
  const context = await roomInCall();
  cause(context);
  await outwait();
  expect(context.eventsOf('connection-failed')).toMatchObject([{ message: failure.msg }]);
  expect(context.eventsOf('stream-failed')[0]).toMatchObject(failure);
  expect(states(context.peerConnections)).toEqual(['closed']);
  expect(context.server.connections.size).toBe(0);
});

test("a browser that finds no path waits for the server's diagnosis", async () => {
  const { server, peerConnections, eventsOf } = await roomInCall();
  peerConnections[0].setState('failed');
  await vi.advanceTimersByTimeAsync(15_000);
  server.failConnection([...server.connections.keys()][0], 'No packet has reached the port');
  await outwait();
  expect(eventsOf('connection-failed')).toMatchObject([
    { message: 'No packet has reached the port' },
  ]);
});

test('a refusal keeps its reason when the connection closes right after it', async () => {
  const { room, server, streams, eventsOf } = await connectRoom({ streamCount: 1 });
  server.overrides.negotiate = (params, usual) => {
    const { connectionId, add } = params;
    queueMicrotask(() => server.peer.notify('connection-closed', { connectionId }));
    const error = { code: 'no-common-codec', message: 'Needs VP8' };
    return { ...usual(params), added: [], refused: [{ mediaId: add[0].mediaId, error }] };
  };
  const subscribed = room.subscribe(streams[0]);
  await settle();
  await expect(subscribed).rejects.toMatchObject({ code: 'no-common-codec' });
  expect(eventsOf('stream-failed')).toMatchObject([{ msg: 'Needs VP8', origin: 'server' }]);
  expect([room.getConnections(), eventsOf('connection-failed')]).toEqual([[], []]);
});

test("the server's candidates wait for the first answer, and later answers repeat them", async () => {
  const { room, server, peerConnections } = await connectRoom();
  const candidate = 'candidate:1 1 udp 1 192.0.2.7 9 typ host';
  server.overrides.negotiate = (params, usual) => {
    const { connectionId, connection } = params;
    if (connection) server.peer.notify('candidate', { connectionId, candidate });
    return usual(params);
  };
  room.publish(localStream());
  await settle();
  expect(peerConnections[0].remoteCandidates).toEqual([candidate]);
  room.publish(localStream());
  await settle();
  expect(peerConnections[0].answered[0].candidates).toMatchObject([{ ip: '192.0.2.7' }]);
});
