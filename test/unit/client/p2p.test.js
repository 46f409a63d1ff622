import { afterEach, beforeEach, describe, expect, test, vi } from 'vitest';
import { Logger } from '../../../lib/client/index.js';
import { FakePeer } from './support/fake-peer.js';
import { connectRoom, localStream, outwait, settle } from './support/setup.js';

const TURN = [{ urls: ['turn:turn.example'], username: 'user', credential: 'secret' }];
let logged;

beforeEach(() => {
  vi.useFakeTimers();
  logged = [];
  Logger.setOutputFunction((parts) => logged.push(parts.join(' ')));
});
afterEach(() => vi.useRealTimers());

async function connect(options) {
  const context = await connectRoom({ p2p: true, PeerConnection: FakePeer, ...options });
  const { server } = context;
  return {
    ...context,
    signal: (linkId, signal) => server.peer.notify('peer-signal', { linkId, signal }),
    sentOn: (id) =>
      server.paramsOf('signal-peer').flatMap(({ linkId, signal }) => (linkId === id ? signal : [])),
  };
}

describe('a publisher', () => {
  /** Subscriber `a` wants everything, and `b` only video. */
  async function publishToTwo(options) {
    const context = await connect({ iceServers: TURN });
    const { room, server, signal, peerConnections } = context;
    const local = localStream();
    room.publish(local, options);
    await settle();
    expect([room.p2p, peerConnections]).toEqual([true, []]);
    const streamId = local.getID();
    for (const linkId of ['a', 'b']) {
      server.peer.notify('peer-subscribed', {
        streamId,
        linkId,
        audio: linkId === 'a',
        video: true,
      });
    }
    await settle();
    for (const linkId of ['a', 'b']) signal(linkId, { description: { type: 'answer', sdp: 'ok' } });
    await settle();
    for (const peer of peerConnections) peer.setState('connected');
    const states = () => peerConnections.map(({ connectionState }) => connectionState);
    return { ...context, local, streamId, states };
  }

  test('offers each subscriber what it asked for, until it leaves', async () => {
    const { room, server, local, streamId, sentOn, states, peerConnections } = await publishToTwo();
    expect(sentOn('a')).toMatchObject([
      { description: { type: 'offer', sdp: 'audio,video' } },
      { candidate: { candidate: 'mine' } },
    ]);
    expect(sentOn('b')[0].description.sdp).toBe('video');
    expect(local.pc.peerConnection).toBe(peerConnections[0]);
    server.peer.notify('peer-unsubscribed', { streamId, linkId: 'a' });
    await outwait();
    expect(states()).toEqual(['closed', 'connected']);
    expect(room.getConnections().map(({ id }) => id)).toEqual(['b']);
    room.disconnect();
    await settle();
    expect([states(), vi.getTimerCount()]).toEqual([['closed', 'closed'], 0]);
  });

  test('stays published when one link fails', async () => {
    const { room, local, peerConnections, states, eventsOf } = await publishToTwo();
    peerConnections[0].setState('failed');
    await settle();
    expect(states()).toEqual(['closed', 'connected']);
    expect([room.localStreams.has(local.getID()), eventsOf('stream-failed')]).toEqual([true, []]);
    expect(logged).toEqual([expect.stringMatching(/connection to the subscriber was lost/)]);
  });

  test("sends no more than its own maxVideoBW or each subscriber's", async () => {
    const { local, signal, peerConnections } = await publishToTwo({ maxVideoBW: 500 });
    const caps = () => peerConnections.map(({ senders }) => senders.at(-1).encodings[0].maxBitrate);
    expect(caps()).toEqual([500_000, 500_000]);
    signal('a', { maxVideoBW: 100 });
    signal('b', { maxVideoBW: 900 });
    await settle();
    expect(caps()).toEqual([100_000, 500_000]);
    local.updateConfiguration({ maxVideoBW: 0 });
    await settle();
    expect(caps()).toEqual([100_000, 900_000]);
  });

  test('relays every link with forceTurn', async () => {
    const { peerConnections } = await publishToTwo({ forceTurn: true });
    const relayed = { iceTransportPolicy: 'relay', iceServers: TURN };
    expect(peerConnections).toMatchObject([{ configuration: relayed }, { configuration: relayed }]);
  });

  test('cannot mute or record, and is told of options that need a server', async () => {
    const { room, local } = await publishToTwo({ simulcast: true });
    const [muted, recorded] = [vi.fn(), vi.fn()];
    const muting = local.muteVideo(true, muted);
    room.startRecording(local, recorded);
    await settle();
    expect([muted.mock.calls[0][0], local.videoMuted]).toEqual(['error', false]);
    await expect(muting).rejects.toThrow(/peer-to-peer/);
    expect(recorded.mock.calls).toEqual([[undefined, 'Stream can not be recorded']]);
    expect(logged).toEqual([expect.stringMatching(/simulcast has no effect in a peer-to-peer/)]);
  });
});

describe('a subscriber', () => {
  async function subscribe(options) {
    const context = await connect({ streamCount: 1 });
    const [stream] = context.streams;
    const subscribed = context.room.subscribe(stream, options);
    await settle();
    const linkId = `link${stream.getID()}`;
    const offer = (sdp) => context.signal(linkId, { description: { type: 'offer', sdp } });
    return { ...context, stream, subscribed, linkId, offer, peer: context.peerConnections[0] };
  }

  test('keeps early candidates, up to a bound, and answers one offer', async () => {
    const { signal, offer, linkId, peer, subscribed, sentOn } = await subscribe();
    signal(linkId, { candidate: { candidate: 'before' } });
    signal(linkId, { description: { type: 'answer', sdp: 'audio' } });
    offer('audio,video');
    offer('video');
    for (let count = 0; count < 500; count++)
      signal(linkId, { candidate: { candidate: 'during' } });
    await settle();
    expect(await subscribed).toBe(true);
    expect(peer.remoteDescriptions).toEqual([{ type: 'offer', sdp: 'audio,video' }]);
    expect(peer.remoteCandidates).toEqual(['before', ...Array(127).fill('during')]);
    expect(sentOn(linkId)[0].description.type).toBe('answer');
  });

  test('plays only what it asked for, and tells the publisher its limit', async () => {
    const { server, stream, offer, sentOn, linkId } = await subscribe({
      audio: false,
      maxVideoBW: 200,
    });
    offer('audio,video,video');
    await settle();
    stream.updateConfiguration({ maxVideoBW: 50 });
    await settle();
    expect(stream.stream.getTracks().map(({ kind }) => kind)).toEqual(['video']);
    expect(sentOn(linkId).flatMap(({ maxVideoBW }) => maxVideoBW ?? [])).toEqual([200, 50]);
    expect(server.paramsOf('update-subscription')).toEqual([]);
  });

  test.each([
    ['no offer comes', () => undefined, /did not negotiate/, false],
    ['the offer is nonsense', ({ offer }) => offer('<>'), /Failed to parse/, false],
    ['the offer has no media', ({ offer }) => offer('application'), /no usable track/, false],
    ['ICE never connects', ({ offer }) => offer('video'), /no path to the publisher/, false],
    [
      'the connection is lost',
      async ({ offer, peer }) => {
        offer('video');
        await settle();
        for (const state of ['connected', 'failed']) peer.setState(state);
      },
      /was lost/,
      true,
    ],
  ])('gets one stream-failed if %s, and can try again', async (_, act, text, wasAbleToConnect) => {
    const context = await subscribe();
    const { room, server, stream, peer, eventsOf, peerConnections } = context;
    await act(context);
    await outwait();
    const msg = expect.stringMatching(text);
    expect(eventsOf('stream-failed')).toEqual([
      { type: 'stream-failed', stream, msg, origin: 'ice-client', wasAbleToConnect },
    ]);
    expect(eventsOf('connection-failed')).toHaveLength(1);
    expect([peer.connectionState, server.media.size]).toEqual(['closed', 0]);
    room.subscribe(stream);
    await settle();
    expect(peerConnections).toHaveLength(2);
  });

  test('closes its link quietly when the stream goes', async () => {
    const { server, stream, peer, subscribed, eventsOf } = await subscribe();
    server.removeStream(stream.getID());
    await outwait();
    await expect(subscribed).rejects.toThrow('The stream has ended');
    expect([peer.connectionState, eventsOf('stream-failed')]).toEqual(['closed', []]);
  });
});
