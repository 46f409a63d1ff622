import { describe, expect, test } from 'vitest';
import { useCall } from './support/call.js';
import { CAMERA, CHAT, CONNECTION_INFO } from './support/client.js';

const WITH_DATA = { data: true };
const streamsOf = async (world, recover) => (await world.join({ recover })).joined.streams;

describe('in a routed room', () => {
  const call = useCall({ recover: true });

  /** Alice publishes, and Bob subscribes. */
  async function startCall() {
    const camera = await call.alice.publish(WITH_DATA);
    const watching = await call.bob.subscribe(camera.streamId, WITH_DATA);
    await call.world.settle();
    call.alice.takeOrder();
    call.bob.takeOrder();
    call.world.roomEvents.length = 0;
    return { ...camera, watching };
  }

  async function reportState(...states) {
    const [connectionId] = call.world.engine.connections.keys();
    for (const state of states) {
      call.world.engine.emit({ type: 'connection-state', connectionId, state });
    }
    await call.world.settle();
  }

  test('a stream outlives its process 20 times, with its id, its data and no webhook', async () => {
    const { world, alice, bob } = call;
    const camera = await startCall();
    const { streamId } = camera;
    for (let round = 0; round < 20; round++) {
      await world.advance(10_000);
      await world.crash();
      expect(bob.events('connection-closed')).toMatchObject([{ recoverable: true }]);
      await alice.request('send-data', { streamId, message: round });
      expect((await alice.restore(camera, WITH_DATA)).streamId).toBe(streamId);
      await world.settle();
      const heard = ['connection-closed', 'stream-interrupted', 'stream-data', 'stream-restored'];
      expect(bob.takeOrder().filter((name) => name !== 'ticket')).toEqual(heard);
      await bob.subscribe(streamId, WITH_DATA);
      bob.takeOrder();
      expect(world.engine.streams.size).toBe(2);
    }
    expect(world.roomEvents).toEqual([]);
    expect(world.logs.splice(0).filter(({ msg }) => msg === 'ErizoJS ended')).toHaveLength(20);
  });

  test.each([
    ['the server sees a connection fail', () => reportState('connected', 'failed')],
    [
      'the client gives a connection up',
      ({ placement: { connectionId } }) =>
        call.alice.request('close-connection', { connectionId, recoverable: true }),
    ],
    ['the server has noticed nothing', () => undefined],
  ])('a stream is restored when %s', async (_, fail) => {
    const { world, alice, bob } = call;
    const camera = await startCall();
    await fail(camera);
    await alice.restore(camera, WITH_DATA);
    await world.advance(60_000);
    expect(bob.takeOrder()).toEqual(['stream-interrupted', 'connection-closed', 'stream-restored']);
    await bob.subscribe(camera.streamId);
    expect(world.engine.streams.size).toBe(2);
    expect((await world.media.agent.request('status', {})).erizos).toMatchObject([{ streams: 1 }]);
  });

  test('a connection that never worked takes its streams with it', async () => {
    const { streamId } = await startCall();
    await reportState('failed');
    expect(call.alice.events('connection-closed')[0].recoverable).toBeUndefined();
    expect(call.bob.events('stream-removed')).toEqual([{ streamId }]);
  });

  test("a subscriber's own failure loses no data", async () => {
    const { world, alice, bob } = call;
    const { streamId, watching } = await startCall();
    const { connectionId } = watching.placement;
    await bob.request('close-connection', { connectionId, recoverable: true });
    await alice.request('send-data', { streamId, message: 'meanwhile' });
    await bob.subscribe(streamId, WITH_DATA);
    expect(bob.events('stream-data')).toHaveLength(1);
    expect(world.engine.streams.size).toBe(2);
  });

  test('a stream that is not restored goes after 30 s, and can still come back', async () => {
    const { world, alice, bob } = call;
    const camera = await startCall();
    const { streamId } = camera;
    await reportState('connected', 'failed');
    await world.advance(29_999);
    expect(await streamsOf(world, true)).toMatchObject([{ id: streamId, interrupted: true }]);
    await world.advance(1);
    expect(bob.events('stream-removed')).toEqual([{ streamId }]);
    await alice.restore(camera, WITH_DATA);
    expect(await streamsOf(world, true)).toEqual([bob.events('stream-added')[0].stream]);
    const reported = world.roomEvents.filter(({ stream }) => stream?.id === streamId);
    expect(reported.map(({ type }) => type)).toEqual(['stream-unpublished', 'stream-published']);
  });

  test('a restore that is never finished leaves the stream interrupted, until it goes', async () => {
    const { world, alice, bob } = call;
    const { streamId, proof } = await startCall();
    await alice.request('publish', { ...CAMERA, ...WITH_DATA, restore: { streamId, proof } });
    await world.advance(30_000);
    expect(alice.events('media-failed')).toHaveLength(1);
    expect(bob.events('stream-removed')).toEqual([]);
    await world.advance(30_000);
    expect(bob.takeOrder()).toEqual(['stream-interrupted', 'connection-closed', 'stream-removed']);
  });

  test('an interrupted stream takes changes, refuses media, and is restored as described', async () => {
    const { world, alice, bob } = call;
    const camera = await startCall();
    const { streamId } = camera;
    await reportState('connected', 'failed');
    await alice.request('update-publication', { streamId, settings: { muteAudio: true } });
    await bob.request('update-subscription', { streamId, settings: { muteVideo: true } });
    await expect(bob.subscribe(streamId)).rejects.toMatchObject({ code: 'unavailable' });
    await expect(bob.request('stream-stats', { streamId })).rejects.toThrow('is interrupted');
    await world.advance(1000);
    await alice.restore(camera, { ...WITH_DATA, attributes: { new: true } });
    await world.settle();
    expect(bob.events('stream-muted').map(({ audio }) => audio)).toEqual([true, false]);
    expect(bob.takeOrder().slice(-3)).toEqual([
      'stream-attributes',
      'stream-muted',
      'stream-restored',
    ]);
  });

  test('a client that does not recover sees the stream go and come', async () => {
    const { world, alice } = call;
    const camera = await startCall();
    const { streamId } = camera;
    const plain = await world.join();
    await plain.reserveSubscription(streamId, { audio: false, video: false, data: true });
    plain.takeOrder();
    await reportState('connected', 'failed');
    await alice.request('set-attributes', { streamId, attributes: { a: 1 } });
    await alice.request('send-data', { streamId, message: 1 });
    expect(await streamsOf(world, false)).toEqual([]);
    await alice.restore(camera, WITH_DATA);
    await world.settle();
    expect(plain.takeOrder()).toEqual(['stream-removed', 'stream-added']);
  });

  test("nobody can take another's id, or change what a stream holds", async () => {
    const { world, alice, bob } = call;
    const camera = await startCall();
    const bobs = await bob.publish();
    for (const [client, claim, code] of [
      [bob, camera, 'unauthorized'],
      [bob, { ...camera, proof: bobs.proof }, 'unauthorized'],
      [alice, { ...camera, streamId: 1 }, 'unauthorized'],
      [await world.join(), camera, 'bad-request'],
    ]) {
      await expect(client.restore(claim, WITH_DATA)).rejects.toMatchObject({ code });
    }
    await expect(alice.restore(camera)).rejects.toMatchObject({ code: 'conflict' });
    expect(bob.events('stream-interrupted')).toEqual([]);
  });

  test('clients that leave as their process dies spare other rooms and new joins', async () => {
    const { world, alice, bob } = call;
    const { streamId } = await startCall();
    const neighbour = await world.join({ room: 'another' });
    const chatId = await neighbour.announce(CHAT);
    const leavers = [
      alice.request('unpublish', { streamId }),
      bob.request('unsubscribe', { streamId }),
    ];
    await world.crash();
    expect(await Promise.all(leavers)).toEqual([{}, {}]);
    expect(bob.events('stream-removed')).toEqual([{ streamId }]);
    await alice.publish();
    alice.leave();
    bob.leave();
    await world.crash();
    await world.advance(10_000);
    expect(world.controller.isOccupied(alice.joined.roomId)).toBe(false);
    const newcomer = await world.join({ room: 'another' });
    expect(newcomer.joined.streams).toMatchObject([{ id: chatId }]);
    await neighbour.subscribe((await newcomer.publish()).streamId);
    expect(world.errors.map(({ msg }) => msg)).toEqual(['ErizoJS ended', 'ErizoJS ended']);
    world.logs.length = 0;
  });

  test('a client restarts ICE on its own connections only', async () => {
    const { placement, answer } = await startCall();
    const ice = { ...CONNECTION_INFO.ice, ufrag: 'next' };
    const params = { connectionId: placement.connectionId, ice };
    await expect(call.bob.request('restart-ice', params)).rejects.toThrow('does not exist');
    const { connection } = await call.alice.request('restart-ice', params);
    expect(connection.ice.ufrag).not.toBe(answer.connection.ice.ufrag);
    expect(connection.dtls).toEqual(answer.connection.dtls);
    expect([...call.world.engine.connections.values()][0].options.remoteIce).toEqual(ice);
  });
});

describe('in a peer-to-peer room', () => {
  const call = useCall({ recover: true, p2p: true });

  test("a publisher's rejoin ends its links, and its restore allows new ones", async () => {
    const { world, alice, bob } = call;
    const { streamId, proof } = await alice.request('publish', CAMERA);
    await world.settle();
    await bob.reserveSubscription(streamId);
    bob.takeOrder();
    const back = await world.rejoin(alice.joined.ticket);
    await back.announce({ ...CAMERA, restore: { streamId, proof } });
    await world.settle();
    expect(bob.takeOrder()).toEqual(['stream-interrupted', 'stream-restored']);
    await bob.reserveSubscription(streamId);
    expect(back.events('peer-subscribed')).toMatchObject([{ streamId }]);
  });
});
