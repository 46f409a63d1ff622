import { beforeEach, describe, expect, test, vi } from 'vitest';
import { newestStream, useCall } from './support/call.js';

const call = useCall({ processes: 2, policy: () => ({ agentId: 'local' }) });

const failsWith = (promise, code) => expect(promise).rejects.toMatchObject({ code });

/** Each of the two lands on an ErizoJS of its own. */
async function publish(client) {
  const { streamId, placement } = await client.publish();
  const { engine } = call.world.erizos.find(({ erizoId }) => erizoId === placement.erizoId);
  return Object.assign(newestStream(engine), { streamId, placement, engine });
}

let first, second;
beforeEach(async () => {
  [first, second] = [await publish(call.alice), await publish(call.bob)];
  expect(first.engine).not.toBe(second.engine);
});

describe('the active speaker', () => {
  const speakers = () => call.bob.events('active-speaker').map(({ streamId }) => streamId);

  /** Each is a quarter of a second: the first stream's level and the second's. */
  async function talk(...moments) {
    for (const levels of moments) {
      [first, second].forEach(
        ({ emit }, i) => levels[i] && emit({ type: 'audio-level', level: levels[i] }),
      );
      await call.world.settle();
      await call.world.advance(250);
    }
  }
  const times = (count, levels) => Array(count).fill(levels);

  test('passes from one to the next, and a newcomer is told', async () => {
    await talk(...times(3, [90, 0]), ...times(5, [0, 70]), ...times(20, [0, 0]));
    expect(speakers()).toEqual([first.streamId, second.streamId]);
    expect((await call.world.join()).joined.activeSpeaker).toBe(second.streamId);
  });

  test('is not taken by coughs, nor between words', async () => {
    await talk(...times(3, [90, 0]), ...times(4, [0, 0]));
    for (let i = 0; i < 3; i++) await talk([0, 120], [0, 120], ...times(4, [0, 0]));
    for (let i = 0; i < 3; i++) await talk([90, 80], [0, 80], [0, 80]);
    expect(speakers()).toEqual([first.streamId]);
  });

  test('stays while two talk at once, until one is clearly louder', async () => {
    await talk(...times(3, [90, 0]));
    for (let i = 0; i < 5; i++) await talk([86, 94], [94, 86], [90, 93], [90, 93], [90, 93]);
    expect(speakers()).toEqual([first.streamId]);
    await talk(...times(3, [90, 100]));
    expect(speakers()).toEqual([first.streamId, second.streamId]);
  });

  test('ends with a mute, and with its stream', async () => {
    await talk(...times(3, [90, 0]));
    const mute = { streamId: first.streamId, settings: { muteAudio: true } };
    await call.alice.request('update-publication', mute);
    await talk(...times(4, [120, 60]));
    await call.bob.request('unpublish', { streamId: second.streamId });
    expect(speakers()).toEqual([first.streamId, null, second.streamId, null]);
  });
});

test("quality-level is that of a client's worst open connection", async () => {
  await call.alice.subscribe(second.streamId);
  const report = ({ engine }, level) => {
    const { connectionId } = newestStream(engine);
    engine.emit({ type: 'connection-quality', connectionId, level });
    return call.world.settle();
  };
  await report(second, 'very-low');
  await report(first, 'low');
  await call.alice.request('unsubscribe', { streamId: second.streamId });
  await call.world.settle();
  await report(first, 'good');
  const levels = call.alice.events('quality-level').map(({ level }) => level);
  expect(levels).toEqual(['very-low', 'low', 'good']);
  expect(call.bob.events('quality-level')).toEqual([]);
});

describe('stream-stats', () => {
  const LINK = { estimate: 9, downlinkLoss: 0.1, uplinkLoss: 0, roundTripMs: 20, pacerDelayMs: 1 };
  const COUNTS = { packets: 1, bytes: 2, packetsLost: 3, keyframeRequests: 4, nackedPackets: 5 };
  const TRACK = {
    kind: 'video',
    ssrc: 7,
    ...COUNTS,
    retransmittedPackets: 6,
    bitrate: 100,
    roundTripMs: 20,
  };
  const ask = (client) => client.request('stream-stats', { streamId: first.streamId });

  let snapshots;
  beforeEach(() => {
    const { streams, connections } = first.engine;
    snapshots = vi.spyOn(first.engine, 'stats').mockImplementation(async () => ({
      streams: [...streams].map(([id, { connectionId }]) => ({
        id,
        connectionId,
        tracks: [TRACK, TRACK],
      })),
      connections: [...connections.keys()].map((id) => ({
        id,
        remoteAddress: '192.0.2.9',
        ...LINK,
      })),
    }));
  });

  test('describes each leg, without addresses, to a role that may ask', async () => {
    await call.bob.subscribe(first.streamId);
    const leg = { tracks: [TRACK, TRACK], total: { bitrate: 200 }, connection: LINK };
    expect(await ask(call.alice)).toEqual({
      publisher: leg,
      subscribers: { [call.bob.joined.clientId]: { ...leg, layer: null } },
      subscriberCount: 1,
    });
    expect(JSON.stringify(call.alice.received)).not.toContain('192.0.2.9');
    await failsWith(ask(await call.world.join({ role: 'viewer' })), 'unauthorized');
    await failsWith(ask(await call.world.join({ room: 'other' })), 'not-found');
  });

  test('lists 50 of a crowd, the caller among them', async () => {
    for (let i = 0; i < 51; i++) await (await call.world.join()).subscribe(first.streamId);
    await call.bob.subscribe(first.streamId);
    const { subscribers, subscriberCount } = await ask(call.bob);
    expect([Object.keys(subscribers).length, subscriberCount]).toEqual([50, 52]);
    expect(subscribers).toHaveProperty(call.bob.joined.clientId);
  });

  test('shares a snapshot for a second, and limits each client', async () => {
    await Promise.all(Array.from({ length: 200 }, () => ask(call.alice)));
    await failsWith(ask(call.alice), 'limit');
    await ask(call.bob);
    expect(snapshots).toHaveBeenCalledTimes(1);
    await call.world.advance(1000);
    await ask(call.alice);
    expect(snapshots).toHaveBeenCalledTimes(2);
  });

  test('recovers from a failed snapshot', async () => {
    snapshots.mockRejectedValueOnce(new Error('Too many requests'));
    await failsWith(ask(call.alice), 'unavailable');
    await call.world.advance(1000);
    expect(await ask(call.alice)).toHaveProperty('publisher');
  });
});
