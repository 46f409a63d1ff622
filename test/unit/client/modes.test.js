import { afterEach, beforeEach, describe, expect, test, vi } from 'vitest';
import { usesPlanB } from '../../../lib/client/plan-b.js';
import { connectRoom, localStream, settle } from './support/setup.js';

beforeEach(() => vi.useFakeTimers());
afterEach(() => vi.useRealTimers());

test('a browser that cannot share a connection says so in each request', async () => {
  const { room, server, streams } = await connectRoom({ streamCount: 1, supportsSinglePC: false });
  room.publish(localStream());
  room.subscribe(streams[0]);
  await settle();
  const requests = [...server.paramsOf('publish'), ...server.paramsOf('subscribe')];
  expect(requests.map(({ singlePC }) => singlePC)).toEqual([false, false]);
  expect(room.getConnections()).toHaveLength(2);
});

test.each([
  ['no transceivers', {}, true],
  [
    'Plan B switched on',
    { addTransceiver() {}, getConfiguration: () => ({ sdpSemantics: 'plan-b' }) },
    true,
  ],
  ['transceivers', { addTransceiver() {}, getConfiguration: () => ({}) }, false],
])('the SDP plan of a browser with %s is detected', (_, peerConnection, isPlanB) => {
  expect(usesPlanB(peerConnection)).toBe(isPlanB);
});

describe('forceTurn', () => {
  const iceServers = [{ urls: ['turn:turn.example'], username: 'user', credential: 'secret' }];

  test('relays the streams that ask for it and no others, whichever comes first', async () => {
    const { room, streams } = await connectRoom({ streamCount: 2, iceServers });
    const calls = [
      room.publish(localStream(), { forceTurn: true }),
      room.subscribe(streams[0]),
      room.subscribe(streams[1], { forceTurn: true }),
      room.publish(localStream()),
    ];
    await settle();
    const [relayedId, , , directId] = await Promise.all(calls);
    const connections = room.getConnections().map(({ peerConnection, streams: carried }) => ({
      ...peerConnection.configuration,
      ids: carried.map(({ id }) => id),
    }));
    expect(connections).toMatchObject([
      { iceServers, iceTransportPolicy: 'relay', ids: [relayedId] },
      { iceServers, iceTransportPolicy: 'all', ids: [streams[0].getID(), directId] },
      { iceServers, iceTransportPolicy: 'relay', ids: [streams[1].getID()] },
    ]);
  });

  test('fails at once when there is no TURN server', async () => {
    const { room, server } = await connectRoom({ iceServers: [{ urls: ['stun:stun.example'] }] });
    await expect(room.publish(localStream(), { forceTurn: true })).rejects.toMatchObject({
      code: 'unavailable',
      message: expect.stringMatching(/erizoController\.iceServers/),
    });
    await settle();
    expect(server.paramsOf('publish')).toEqual([]);
  });

  test('refuses a placement on a shared connection', async () => {
    const { room, server, peerConnections } = await connectRoom({ iceServers });
    server.overrides.publish = (params, usual) => usual({ ...params, singlePC: true });
    const published = room.publish(localStream(), { forceTurn: true });
    await settle();
    await expect(published).rejects.toThrow(/shared connection/);
    expect([peerConnections.length, server.media.size]).toEqual([0, 0]);
  });
});
