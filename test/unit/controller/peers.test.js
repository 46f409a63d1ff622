import { expect, test } from 'vitest';
import { useCall } from './support/call.js';
import { CAMERA } from './support/client.js';

const call = useCall({ p2p: true, videoLimits: { defaultVideoBW: 0, maxVideoBW: 900 } });

const OFFER = { description: { type: 'offer', sdp: 'anything' } };
const ANSWER = { description: { type: 'answer', sdp: 'at all' } };
const signalsOf = (client) => client.events('peer-signal');

/** Returns each end's id of the link. */
async function link(subscriber, streamId, options) {
  const { linkId } = await subscriber.reserveSubscription(streamId, options);
  return { down: linkId, up: call.alice.events('peer-subscribed').at(-1).linkId };
}

/** As a request, so that a refusal rejects. */
const signal = (client, linkId, content) =>
  client.request('signal-peer', { linkId, signal: content });

test('signals pass between the two ends of a link, and nothing reaches a media process', async () => {
  const { world, alice, bob } = call;
  const carol = await world.join();
  expect(carol.joined.p2p).toBe(true);
  const reply = await alice.request('publish', { ...CAMERA, data: true });
  const { streamId } = reply;
  expect(reply).toEqual({ streamId, maxVideoBW: 900 });
  await link(carol, streamId);
  const { up, down } = await link(bob, streamId, { audio: false, data: true });
  expect(alice.events('peer-subscribed')[1]).toEqual({
    streamId,
    linkId: up,
    audio: false,
    video: true,
  });

  await signal(alice, up, OFFER);
  const replies = [ANSWER, { candidate: { candidate: '' } }, { maxVideoBW: 300 }];
  for (const each of replies) await signal(bob, down, each);
  await signal(bob, up, OFFER);
  await alice.request('send-data', { streamId, message: 'hello' });
  expect(signalsOf(bob)).toEqual([{ linkId: down, signal: OFFER }]);
  expect(signalsOf(alice)).toEqual(replies.map((each) => ({ linkId: up, signal: each })));
  expect(signalsOf(carol)).toEqual([]);
  expect(bob.events('stream-data')).toEqual([{ streamId, message: 'hello' }]);
  expect((await world.media.agent.request('status', {})).erizos).toMatchObject([{ streams: 0 }]);
});

test('a client that subscribes to itself can tell the two ends apart', async () => {
  const { alice } = call;
  const { up, down } = await link(alice, await alice.announce(CAMERA));
  await signal(alice, up, OFFER);
  await signal(alice, down, ANSWER);
  expect(signalsOf(alice).map(({ linkId }) => linkId)).toEqual([down, up]);
  expect(down).not.toBe(up);
});

test('only the publisher offers', async () => {
  const { alice, bob } = call;
  const { up, down } = await link(bob, await alice.announce(CAMERA));
  await expect(signal(bob, down, OFFER)).rejects.toMatchObject({ code: 'unauthorized' });
  await expect(signal(alice, up, ANSWER)).rejects.toMatchObject({ code: 'unauthorized' });
});

test.each([
  ['unsubscribes', (streamId) => call.bob.request('unsubscribe', { streamId })],
  ['leaves', () => call.bob.leave()],
  ['loses the stream', (streamId) => call.alice.request('unpublish', { streamId })],
])('a link ends when its subscriber %s', async (_, end) => {
  const { world, alice, bob } = call;
  const streamId = await alice.announce(CAMERA);
  const { up } = await link(bob, streamId);
  await end(streamId);
  await world.settle();
  await signal(alice, up, OFFER);
  expect(alice.events('peer-unsubscribed')).toEqual([{ streamId, linkId: up }]);
  expect(signalsOf(bob)).toEqual([]);
});

test('there is no mute and there are no statistics, but the cap in force is given', async () => {
  const { alice, bob } = call;
  const streamId = await alice.announce(CAMERA);
  await link(bob, streamId);
  const mute = { streamId, settings: { muteVideo: true } };
  const refusal = /^The server cannot .* a peer-to-peer stream$/;
  await expect(alice.request('update-publication', mute)).rejects.toThrow(refusal);
  await expect(bob.request('update-subscription', mute)).rejects.toThrow(refusal);
  await expect(bob.request('stream-stats', { streamId })).rejects.toThrow(refusal);
  const raised = { streamId, settings: { maxVideoBW: 5000 } };
  expect(await alice.request('update-publication', raised)).toEqual({ maxVideoBW: 900 });
});

test('signals are bounded in size, and in rate for each recipient', async () => {
  const { world, alice, bob } = call;
  const streamId = await alice.announce(CAMERA);
  const [toBob, toCarol] = [await link(bob, streamId), await link(await world.join(), streamId)];
  const offer = (length) => ({ description: { type: 'offer', sdp: 'x'.repeat(length) } });
  await expect(signal(alice, toBob.up, offer(65_537))).rejects.toThrow('65536');
  for (let n = 0; n < 16; n++) await signal(alice, toBob.up, offer(65_000));
  await expect(signal(alice, toBob.up, offer(65_000))).rejects.toThrow('32 KiB a second');
  await signal(alice, toCarol.up, offer(65_000));
});

test('links are bounded at each end, and so is their turnover', async () => {
  const { world, alice, bob } = call;
  const [carol, dave] = [await world.join(), await world.join()];
  const streamIds = await Promise.all(Array.from({ length: 64 }, () => alice.announce(CAMERA)));
  const subscribeAll = (client, ids) =>
    Promise.all(ids.map((id) => client.reserveSubscription(id)));
  await subscribeAll(bob, streamIds);
  await subscribeAll(carol, streamIds);
  const [first] = streamIds;
  await expect(dave.reserveSubscription(first)).rejects.toThrow('can serve at most 128');

  await subscribeAll(bob, await Promise.all(streamIds.map(() => carol.announce(CAMERA))));
  const extra = await dave.announce(CAMERA);
  await expect(bob.reserveSubscription(extra)).rejects.toThrow('can receive at most 128');

  await bob.request('unsubscribe', { streamId: first });
  await dave.reserveSubscription(first);
  await expect(bob.reserveSubscription(extra)).rejects.toThrow('4 peer-to-peer links a second');
  await world.advance(250);
  await bob.reserveSubscription(extra);
});
