import { afterEach, beforeEach, describe, expect, test, vi } from 'vitest';
import { EXTENSION_URIS } from '../../../lib/protocol/media.ts';
import { CAMERA, CONNECTION_INFO } from './support/client.js';
import { useVirtualClock, World } from './support/world.js';

let world, alice, bob;
beforeEach(async () => {
  useVirtualClock();
  world = await World.start();
  [alice, bob] = [await world.join(), await world.join()];
});
afterEach(() => {
  vi.useRealTimers();
  expect([...world.errors, ...alice.problems, ...bob.problems]).toEqual([]);
});

const failsWith = (promise, code) => expect(promise).rejects.toMatchObject({ code });
const sizes = () => [world.engine.connections.size, world.engine.streams.size];

async function forgetMessages() {
  await world.settle();
  alice.takeOrder();
  bob.takeOrder();
}

describe('negotiation', () => {
  test('the first stream brings ICE-lite connection info', async () => {
    const { answer } = await alice.publish();
    expect(answer.connection).toEqual({
      ice: { ufrag: 'ufrag1', pwd: 's'.repeat(24), lite: true, options: ['trickle', 'ice2'] },
      dtls: { role: 'passive', fingerprints: [world.engine.fingerprint] },
      candidates: [
        'candidate:1 1 udp 2130706431 192.0.2.1 40000 typ host',
        'candidate:2 1 udp 2130706175 2001:db8::1 40000 typ host',
        '',
      ].map((candidate) => ({ candidate, usernameFragment: 'ufrag1' })),
    });
    expect(world.engine.connections.get(1).options).toEqual({
      remoteIce: CONNECTION_INFO.ice,
      remoteFingerprints: CONNECTION_INFO.dtls.fingerprints,
      dtlsRole: 'passive',
    });
  });

  test('the server is active for a passive client', async () => {
    const { connectionId } = (await alice.request('publish', CAMERA)).placement;
    const connection = { ...CONNECTION_INFO, dtls: { ...CONNECTION_INFO.dtls, role: 'passive' } };
    const answer = await alice.request('negotiate', { connectionId, connection, add: [] });
    expect(answer.connection.dtls.role).toBe('active');
  });

  test("each track gets one codec and the shared features, under the client's numbers", async () => {
    const [audio, video] = (await alice.publish()).answer.added[0].tracks;
    expect(audio.codecs).toMatchObject([{ name: 'opus', payloadType: 109 }]);
    expect(video).toEqual({
      kind: 'video',
      mid: '2',
      codecs: [
        {
          name: 'VP8',
          clockRate: 90_000,
          payloadType: 120,
          parameters: {},
          feedback: ['nack', 'nack pli'],
        },
      ],
      extensions: [{ id: 3, uri: EXTENSION_URIS.mid }],
    });
  });

  test('later streams share the connection, unless the client declines', async () => {
    const first = await alice.publish();
    const apart = await alice.publish({ singlePC: false });
    const shared = await alice.subscribe(first.streamId);
    expect(shared.placement.connectionId).toBe(first.placement.connectionId);
    expect(shared.answer.connection).toBeUndefined();
    expect(apart.placement.singlePC).toBe(false);
    expect(sizes()).toEqual([2, 3]);
  });

  test('a subscription stays paused, and a publication unknown, until ready', async () => {
    const { streamId, placement } = await alice.request('publish', CAMERA);
    await failsWith(alice.ready(placement), 'conflict');
    await alice.negotiate(placement);
    expect(bob.events('stream-added')).toEqual([]);
    await alice.ready(placement);
    await alice.ready(placement);
    expect([alice, bob].map((client) => client.events('stream-added').length)).toEqual([1, 1]);

    const subscription = (await bob.reserveSubscription(streamId)).placement;
    await bob.negotiate(subscription);
    const stream = [...world.engine.streams.values()].at(-1);
    expect(stream.isStarted).toBe(false);
    await bob.ready(subscription);
    expect(stream.isStarted).toBe(true);
  });

  test('subscribed tracks share a CNAME and a stream id, and never an SSRC', async () => {
    const { streamId } = await alice.publish();
    const sources = [];
    for (let round = 0; round < 20; round++) {
      const { answer } = await alice.subscribe(streamId);
      const [audio, video] = answer.added[0].tracks.map(({ source }) => source);
      expect([audio.cname, audio.msid.stream]).toEqual([video.cname, video.msid.stream]);
      sources.push(audio, video);
      await alice.request('unsubscribe', { streamId });
    }
    expect(new Set(sources.map(({ encodings }) => encodings[0].ssrc)).size).toBe(40);
    expect(new Set(sources.map(({ msid }) => msid.track)).size).toBe(40);
  });

  test.each([
    ['no shared codec', 'no-common-codec', (tracks) => tracks[1].codecs.pop()],
    ['a missing track', 'bad-request', (tracks) => tracks.pop()],
    ['two tracks of a kind', 'bad-request', (tracks) => (tracks[1] = tracks[0])],
    ['neither SSRC nor mid', 'bad-request', (tracks) => delete tracks[0].mid],
    ["RTCP's payload type", 'bad-request', (tracks) => (tracks[1].codecs[1].payloadType = 72)],
    [
      'one id for two extensions',
      'bad-request',
      (tracks) => tracks[0].extensions.push({ id: 3, uri: EXTENSION_URIS.audioLevel }),
    ],
  ])('a stream with %s is refused, and the rest of its batch added', async (_, code, spoil) => {
    const bad = await alice.request('publish', CAMERA);
    const good = await alice.request('publish', CAMERA);
    const offers = [bad, good].map(({ placement }) => alice.offerFor(placement));
    spoil(offers[0].tracks);
    expect(await alice.negotiate(good.placement, offers)).toMatchObject({
      added: [{ mediaId: good.placement.mediaId }],
      refused: [{ mediaId: bad.placement.mediaId, error: { code } }],
    });
    await failsWith(alice.request('unpublish', { streamId: bad.streamId }), 'not-found');
    expect(sizes()).toEqual([1, 1]);
  });

  test('steps out of order are refused and change nothing', async () => {
    const { streamId, placement } = await alice.publish({ video: false });
    const { connectionId } = placement;
    const again = { connectionId, connection: CONNECTION_INFO, add: [] };
    await failsWith(alice.request('negotiate', again), 'conflict');
    await failsWith(alice.negotiate(placement), 'conflict');
    await failsWith(alice.publish({ audio: false, video: false }), 'bad-request');
    await failsWith(bob.subscribe(streamId, { audio: false }), 'bad-request');

    const reserved = (await bob.reserveSubscription(streamId)).placement;
    await failsWith(bob.subscribe(streamId), 'conflict');
    const early = { connectionId: reserved.connectionId, add: [] };
    await failsWith(bob.request('negotiate', early), 'bad-request');
    expect(sizes()).toEqual([1, 1]);
  });
});

describe('ending', () => {
  test('the last stream closes both connections, and the next opens a new one', async () => {
    const first = await alice.publish();
    await bob.subscribe(first.streamId);
    await forgetMessages();
    await alice.request('unpublish', { streamId: first.streamId });
    await world.settle();

    const { connectionId } = first.placement;
    expect(alice.events('connection-closed')).toEqual([{ connectionId }]);
    expect(alice.takeOrder()).toEqual(['stream-removed', 'reply', 'connection-closed']);
    expect(bob.takeOrder()).toEqual(['stream-removed', 'connection-closed']);
    expect(sizes()).toEqual([0, 0]);
    expect((await alice.publish()).placement.connectionId).not.toBe(connectionId);
  });

  test('a refusal that empties a connection is sent before it closes', async () => {
    const { placement } = await alice.request('publish', CAMERA);
    await forgetMessages();
    await alice.negotiate(placement, [{ mediaId: placement.mediaId, tracks: [] }]);
    await world.settle();
    expect(alice.takeOrder()).toEqual(['reply', 'connection-closed']);
  });

  test('a stream that goes during a subscribe disturbs nothing else', async () => {
    const { streamId } = await alice.publish();
    await bob.publish();
    const { placement } = await bob.reserveSubscription(streamId);
    await alice.request('unpublish', { streamId });
    expect((await bob.negotiate(placement)).refused).toMatchObject([
      { error: { code: 'not-found' } },
    ]);
    await bob.ready(placement);
    await bob.request('unsubscribe', { streamId });
    expect(sizes()).toEqual([1, 1]);
  });

  test('media that is not ready in 30 s fails alone', async () => {
    await alice.publish();
    const { placement } = await alice.request('publish', CAMERA);
    await alice.negotiate(placement);
    await forgetMessages();
    await world.advance(29_999);
    expect(sizes()).toEqual([1, 2]);
    await world.advance(1);
    expect(alice.received).toMatchObject([
      {
        method: 'media-failed',
        params: { mediaId: placement.mediaId, error: { code: 'timeout' } },
      },
    ]);
    expect(bob.received).toEqual([]);
    expect(sizes()).toEqual([1, 1]);
  });

  test('a failed connection ends its streams and gives the cause', async () => {
    const { streamId } = await alice.publish();
    await bob.publish();
    await bob.subscribe(streamId);
    await forgetMessages();
    const detail = 'The fingerprint does not match';
    const event = { type: 'connection-state', connectionId: 1, cause: 'dtls', detail };
    world.engine.emit({ ...event, state: 'disconnected' });
    expect(sizes()).toEqual([2, 3]);
    world.engine.emit({ ...event, state: 'failed' });
    await world.settle();

    expect(alice.events('connection-closed')).toMatchObject([
      { error: { code: 'connection-failed', message: detail } },
    ]);
    expect(alice.takeOrder()).toEqual(['connection-closed', 'stream-removed']);
    expect(bob.takeOrder()).toEqual(['stream-removed']);
    expect(sizes()).toEqual([1, 1]);
  });
});
