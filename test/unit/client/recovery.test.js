import { afterEach, beforeEach, describe, expect, test, vi } from 'vitest';
import { Stream } from '../../../lib/client/index.js';
import { useVirtualClock } from '../controller/support/world.js';
import { FakePeer } from './support/fake-peer.js';
import { fail } from './support/fake-server.js';
import { localStream, settle } from './support/setup.js';
import { seededRandom, Simulation } from './support/simulation.js';

const ONE_OUTAGE = ['room-reconnecting', 'room-reconnected'];
const advance = (ms) => vi.advanceTimersByTimeAsync(ms);
let simulation;

beforeEach(useVirtualClock);
afterEach(() => {
  const { errors } = simulation.world;
  simulation.stop();
  vi.useRealTimers();
  expect(errors.filter(({ msg }) => !/ErizoJS/.test(msg))).toEqual([]);
});

/** Bob subscribes to Alice's `camera` as `stream`, and `heard` has its data. */
async function startCall({ camera = localStream({ data: true }), ...options } = {}) {
  simulation = await Simulation.start(seededRandom(1));
  const alice = await simulation.join({ username: 'alice', ...options });
  const bob = await simulation.join({ username: 'bob', ...options });
  const id = await simulation.finish(alice.room.publish(camera));
  await settle();
  const stream = bob.room.remoteStreams.get(id);
  await simulation.finish(bob.room.subscribe(stream));
  await settle();
  const heard = [];
  stream.on('stream-data', ({ msg }) => heard.push(msg));
  for (const { events, network } of [alice, bob]) events.length = network.sent.length = 0;
  return { alice, bob, camera, stream, id, heard };
}

const typesOf = ({ events }) => events.map(({ type }) => type);
const sentBy = ({ network }, name) =>
  network.sent.filter(({ method }) => method === name).map(({ params }) => params);

function expectTracks(count) {
  const { inBrowsers, inEngine } = simulation.tracks();
  expect(inEngine).toEqual(inBrowsers);
  expect(inEngine).toHaveLength(count);
}

const crash = () => simulation.world.erizos.at(-1).crash();

async function stopServer() {
  simulation.stopServer();
  await settle();
}

async function startServer() {
  await simulation.startServer();
  await settle();
}

async function restart() {
  await stopServer();
  await startServer();
}

describe.each([
  ['a crash of the ErizoJS', crash],
  ['a restart of the server', restart],
])('after %s', (_, breakDown) => {
  test.each([true, false])('all returns as it was, with singlePC %s', async (singlePC) => {
    const { alice, bob, camera, stream, id, heard } = await startCall({ singlePC });
    const media = stream.stream;
    const oldTracks = media.getTracks();
    const restored = [];
    stream.on('stream-restored', () => restored.push(media.getTracks()));
    camera.updateConfiguration({ maxVideoBW: 200, muteStream: { audio: true } });
    camera.setAttributes({ name: 'Alice' });
    stream.updateConfiguration({ qualityLayer: { spatialLayer: 1 }, muteStream: { video: true } });
    await settle();

    await breakDown();
    await settle();
    camera.sendData('still here');
    await settle();

    expect([typesOf(alice), typesOf(bob)]).toEqual([ONE_OUTAGE, ONE_OUTAGE]);
    expect([camera.getID(), heard]).toEqual([id, ['still here']]);
    expect(bob.room.remoteStreams.get(id)).toBe(stream);
    expect(stream.stream).toBe(media);
    expect(restored).toEqual([media.getTracks()]);
    expect(media.getTracks().map(({ readyState, enabled }) => [readyState, enabled])).toEqual([
      ['live', true],
      ['live', false],
    ]);
    expect(oldTracks.map(({ readyState }) => readyState)).toEqual(['ended', 'ended']);
    expect(sentBy(alice, 'publish').at(-1)).toMatchObject({
      attributes: { name: 'Alice' },
      settings: { maxVideoBW: 200, muteAudio: true },
    });
    expect(sentBy(bob, 'subscribe').at(-1).settings).toEqual({
      layer: { spatial: 1, temporal: -1 },
      muteVideo: true,
    });
    expectTracks(4);
  });

  test('a second failure in mid-recovery is part of the same outage', async () => {
    const { alice, bob } = await startCall();
    alice.network.isBlocked = bob.network.isBlocked = true;
    await breakDown();
    await settle();
    expect([typesOf(alice), typesOf(bob)]).toEqual(Array(2).fill(['room-reconnecting']));
    alice.network.isBlocked = bob.network.isBlocked = false;
    crash();
    await settle();
    expect([typesOf(alice), typesOf(bob)]).toEqual([ONE_OUTAGE, ONE_OUTAGE]);
    expectTracks(4);
  });
});

test('data flows on while the media is restored', async () => {
  const { camera, heard } = await startCall();
  crash();
  for (let count = 0; count < 100; count++) {
    camera.sendData(count);
    await advance(10);
  }
  await settle();
  expect(heard).toEqual([...Array(100).keys()]);
});

test('a stream that cannot be restored fails after two minutes, and the room stays', async () => {
  const { alice, camera } = await startCall();
  simulation.world.media.agent.request = async () => fail('unavailable', 'No ErizoJS starts');
  crash();
  await advance(110_000);
  expect(alice.eventsOf('stream-failed')).toEqual([]);
  await advance(20_000);
  expect(alice.eventsOf('stream-failed')).toMatchObject([{ stream: camera }]);
  expect([alice.room.state, typesOf(alice).at(-1)]).toEqual([2, 'room-reconnected']);
});

describe('while the server is away', () => {
  test('calls take effect when it is back', async () => {
    const { alice, bob, camera, stream, id } = await startCall();
    const own = alice.room.remoteStreams.get(id);
    const changes = [];
    for (const type of ['stream-muted', 'stream-attributes-update'])
      stream.on(type, () => changes.push(type));
    await stopServer();
    const done = [
      camera.muteVideo(true),
      camera.setAttributes({ away: true }),
      bob.room.setConnectionTargetBandwidth(500_000),
    ];
    const sent = camera.sendData('lost', () => undefined);
    const waiting = [bob.room.publish(localStream()), alice.room.subscribe(own)];
    await startServer();
    expect(await Promise.all(done)).toEqual([true, true, true]);
    await expect(sent).rejects.toMatchObject({ code: 'unavailable' });
    expect(await Promise.all(waiting)).toEqual([expect.any(Number), true]);
    expect([stream.videoMuted, stream.getAttributes()]).toEqual([true, { away: true }]);
    expect(changes.sort()).toEqual(['stream-attributes-update', 'stream-muted']);
    expect(sentBy(bob, 'update-client')).toEqual([{ targetBandwidth: 500_000 }]);
    expectTracks(8);
  });

  test('a stream that is unpublished is waited for a while, and then removed', async () => {
    const { alice, bob, camera } = await startCall();
    await stopServer();
    const unpublished = alice.room.unpublish(camera);
    await startServer();
    expect([await unpublished, alice.room.remoteStreams.size()]).toEqual([true, 0]);
    await settle();
    expect(typesOf(bob)).toEqual(ONE_OUTAGE);
    await advance(10_000);
    expect(typesOf(bob)).toEqual([...ONE_OUTAGE, 'stream-removed']);
    expect(bob.peerConnections.map((each) => each.signalingState)).toEqual(['closed']);
    expectTracks(0);
  });

  test('disconnect ends the attempts, and fails what was waiting', async () => {
    const { alice } = await startCall();
    await stopServer();
    const published = alice.room.publish(localStream());
    alice.room.disconnect();
    await startServer();
    await expect(published).rejects.toMatchObject({ code: 'closed' });
    expect(alice.events.at(-1).message).toBe('expected-disconnection');
    expect(alice.network.sent).toEqual([]);
  });

  test('the room is given up after two minutes, with the capture left on', async () => {
    const { alice, camera } = await startCall();
    await stopServer();
    await advance(110_000);
    expect([alice.room.state, typesOf(alice)]).toEqual([2, ['room-reconnecting']]);
    await advance(10_000);
    expect([alice.room.state, alice.events.at(-1).message]).toEqual([
      0,
      'unexpected-disconnection',
    ]);
    expect(camera.stream.getTracks()[0].readyState).toBe('live');
  });
});

test('a client that was evicted while away does not come back', async () => {
  const { alice, bob } = await startCall();
  alice.network.isOffline = true;
  alice.network.cut();
  await settle();
  const params = { roomId: alice.room.roomID, name: 'alice' };
  await simulation.finish(simulation.world.nuve.request('evict-user', params));
  await restart();
  alice.network.isOffline = false;
  await settle();
  expect(sentBy(alice, 'rejoin')).toHaveLength(1);
  expect(alice.events.at(-1)).toMatchObject({ type: 'room-disconnected', reason: 'user-deleted' });
  expect([bob.room.state, bob.room.remoteStreams.size()]).toEqual([2, 0]);
});

test('a client rejoins with the latest ticket, however long the call has lasted', async () => {
  const { alice } = await startCall();
  await advance(15 * 60_000);
  await restart();
  expect(typesOf(alice)).toEqual(ONE_OUTAGE);
});

test("another's outage is not this client's, and keeps its stream in place", async () => {
  const { alice, bob, stream } = await startCall();
  const oldTracks = stream.stream.getTracks();
  alice.network.refuseResume();
  await settle();
  expect([typesOf(alice), typesOf(bob)]).toEqual([ONE_OUTAGE, []]);
  expect(stream.stream.getTracks().filter((track) => oldTracks.includes(track))).toEqual([]);
  expectTracks(4);
});

test('a client with no WebRTC gets its data streams back', async () => {
  const camera = Stream({ data: true });
  const { alice, bob, heard } = await startCall({ camera, lacksWebRtc: true });
  await restart();
  await simulation.finish(camera.sendData('back'));
  await settle();
  expect([heard, typesOf(alice), typesOf(bob)]).toEqual([['back'], ONE_OUTAGE, ONE_OUTAGE]);
});

describe('between peers', () => {
  class ConnectingPeer extends FakePeer {
    async setRemoteDescription(description) {
      await super.setRemoteDescription(description);
      this.setState('connected');
    }
  }
  const startPeers = () => startCall({ p2p: true, PeerConnection: ConnectingPeer });
  const statesOf = ({ peerConnections }) => peerConnections.map((each) => each.connectionState);

  test('media goes on while the server is away, and is linked anew afterwards', async () => {
    const { alice, bob } = await startPeers();
    await stopServer();
    expect([alice, bob].map(statesOf)).toEqual([['connected'], ['connected']]);
    await startServer();
    expect([alice, bob].map(statesOf)).toEqual(Array(2).fill(['closed', 'connected']));
    expect([typesOf(alice), typesOf(bob)]).toEqual([ONE_OUTAGE, ONE_OUTAGE]);
  });

  test('a room that is routed after a restart is told the settings of its streams', async () => {
    simulation = await Simulation.start(seededRandom(1));
    const alice = await simulation.join({ p2p: true });
    const camera = localStream();
    await simulation.finish(alice.room.publish(camera));
    camera.updateConfiguration({ muteStream: { audio: true } });
    const change = { roomId: alice.room.roomID, p2p: false };
    await simulation.finish(simulation.world.nuve.request('update-room', change));
    await restart();
    expect(sentBy(alice, 'publish').at(-1).settings).toEqual({ muteAudio: true });
    expect(typesOf(alice).slice(-2)).toEqual(ONE_OUTAGE);
    expectTracks(2);
  });

  test('a link that fails is replaced', async () => {
    const { alice, bob } = await startPeers();
    bob.peerConnections[0].setState('failed');
    await settle();
    expect([alice, bob].map(statesOf)).toEqual(Array(2).fill(['closed', 'connected']));
    expect(typesOf(bob)).toEqual(ONE_OUTAGE);
  });
});

describe('ICE', () => {
  test.each([
    ['a failure', ({ peerConnections }) => peerConnections[0].setState('failed')],
    ['a lasting silence', ({ peerConnections }) => peerConnections[0].setState('disconnected')],
    ['a change of network', (client) => client.changeNetwork()],
  ])('restarts on %s, and the connection stays', async (_, disturb) => {
    const { alice, bob } = await startCall();
    const [connection] = alice.peerConnections;
    disturb(alice);
    await settle();
    expect(sentBy(alice, 'restart-ice')).toMatchObject([{ ice: { ufrag: 'user1' } }]);
    expect(connection.answered[0].iceUfrag).not.toBe(connection.firstUfrag);
    expect([alice.peerConnections.length, typesOf(alice), typesOf(bob)]).toEqual([
      1,
      ONE_OUTAGE,
      [],
    ]);
    expectTracks(4);
  });

  test('does not restart on a short silence', async () => {
    const { alice } = await startCall();
    alice.peerConnections[0].setState('disconnected');
    await advance(1500);
    alice.peerConnections[0].setState('connected');
    await settle();
    expect([sentBy(alice, 'restart-ice'), typesOf(alice)]).toEqual([[], []]);
  });

  test('gives way to a new connection after six restarts', async () => {
    const { alice } = await startCall();
    alice.network.isBlocked = true;
    alice.peerConnections[0].setState('failed');
    await advance(28_000);
    alice.network.isBlocked = false;
    await advance(10_000);
    expect(alice.peerConnections.map(({ iceRestarts }) => iceRestarts)).toEqual([6, 0]);
    expect(typesOf(alice)).toEqual(ONE_OUTAGE);
    expectTracks(4);
  });

  test('never restarts with disableIceRestart, and a failed connection is replaced', async () => {
    const { alice, bob } = await startCall({ disableIceRestart: true });
    alice.changeNetwork();
    for (const state of ['disconnected', 'failed']) {
      alice.peerConnections[0].setState(state);
      await settle();
    }
    expect(alice.peerConnections.map(({ iceRestarts }) => iceRestarts)).toEqual([0, 0]);
    expect([typesOf(alice), typesOf(bob)]).toEqual([ONE_OUTAGE, []]);
    expectTracks(4);
  });
});
