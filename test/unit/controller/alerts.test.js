import { expect, test, vi } from 'vitest';
import { newestStream, useCall } from './support/call.js';

const call = useCall();

/** Bob subscribes to a stream with these settings, over a link whose estimate the test sets. */
async function watch(settings, options) {
  const { world, alice, bob } = call;
  const { engine } = world;
  const { streamId } = await alice.publish({ settings });
  await bob.subscribe(streamId, options);
  const stream = newestStream(engine);
  const link = { id: stream.connectionId, state: 'connected', estimate: 0 };
  const sending = (id, audio, video) => ({
    id,
    connectionId: link.id,
    direction: 'subscribed',
    tracks: [
      { kind: 'audio', bitrate: audio },
      { kind: 'video', bitrate: video },
    ],
  });
  const streams = [sending(stream.id, 50_000, 100_000)];
  const stats = vi.spyOn(engine, 'stats').mockResolvedValue({ connections: [link], streams });
  return {
    streamId,
    link,
    stats,
    addNeighbour: (video) => streams.push(sending(-streams.length, 0, video)),
    controls: () => stream.controls?.at(-1) ?? { video: true, slideShowMs: 0, probeBitrate: 0 },
    /** Returns the alerts of that time. `kbps` is what the audio leaves. */
    async run(seconds, kbps) {
      const before = bob.events('bandwidth-alert').length;
      link.estimate = kbps * 1000 + 50_000;
      await world.advance(seconds * 1000);
      return bob
        .events('bandwidth-alert')
        .slice(before)
        .map(({ message }) => message);
    },
  };
}

const VIDEO = { video: true, slideShowMs: 0 };
const NO_VIDEO = { video: false, audio: true };
const SLIDES = { video: true, slideShowMs: 2000 };

test.each([
  [undefined, ['insufficient', 'insufficient'], VIDEO, ['recovered'], VIDEO],
  ['notify-stop-feedback', ['insufficient', 'stop-feedback'], VIDEO, ['recovered'], VIDEO],
  ['notify-break-recover', ['insufficient'], NO_VIDEO, ['recovered'], VIDEO],
  ['notify-break', ['insufficient', 'audio-only'], NO_VIDEO, [], NO_VIDEO],
  ['notify-slideshow', ['insufficient', 'slideshow'], SLIDES, [], SLIDES],
])('scheme %s gives %j', async (scheme, alerts, whileShort, later, atLast) => {
  const { streamId, run, controls } = await watch({ minVideoBW: 500, scheme });
  expect(await run(20, 300)).toEqual(alerts);
  expect(call.bob.events('bandwidth-alert')[0]).toMatchObject({ streamId, bandwidth: 300_000 });
  expect(controls()).toMatchObject(whileShort);
  expect(await run(20, 500)).toEqual(later);
  expect(controls()).toMatchObject({ ...atLast, probeBitrate: 0 });
  expect(call.alice.events('bandwidth-alert')).toEqual([]);
});

test('notify-break-recover gives up after 90 s, until the subscriber asks for video', async () => {
  const { streamId, run, controls } = await watch({
    minVideoBW: 500,
    scheme: 'notify-break-recover',
  });
  expect(await run(98, 300)).toEqual(['insufficient']);
  expect(await run(2, 300)).toEqual(['audio-only']);
  expect(await run(20, 900)).toEqual([]);
  expect(call.bob.events('subscription-state').at(-1).pausedBy).toBe('bandwidth');
  await call.bob.request('update-subscription', { streamId, settings: { muteVideo: false } });
  expect(controls()).toMatchObject(VIDEO);
  expect(await run(10, 300)).toEqual(['insufficient']);
});

test('dips, and a rate just under the minimum, raise no alert', async () => {
  const { run } = await watch({ minVideoBW: 500 });
  for (let n = 0; n < 3; n++) expect([await run(8, 100), await run(2, 400)]).toEqual([[], []]);
});

test('nor does a hidden video, or a connection that is down', async () => {
  const { streamId, run, link } = await watch({ minVideoBW: 500 });
  link.state = 'checking';
  expect(await run(20, 100)).toEqual([]);
  link.state = 'connected';
  const view = { width: 1, height: 1, visible: false };
  await call.bob.request('update-subscription', { streamId, settings: { view } });
  expect(await run(20, 100)).toEqual([]);
});

test.each([
  [100_000, 600_000, 2_365_000],
  [650_000, 350_000, 2_970_000],
])('beside a video of %i it has %i, and the link is probed', async (other, bandwidth, probe) => {
  const { run, controls, addNeighbour } = await watch({ minVideoBW: 2000 });
  addNeighbour(other);
  await run(10, 700);
  expect(call.bob.events('bandwidth-alert')).toMatchObject([{ bandwidth }]);
  expect(controls().probeBitrate).toBe(probe);
});

test('the engine is asked only while some video has a minimum', async () => {
  const { streamId, run, stats } = await watch({});
  const setMinimum = (minVideoBW) =>
    call.alice.request('update-publication', { streamId, settings: { minVideoBW } });
  await run(20, 100);
  expect(stats).not.toHaveBeenCalled();

  await setMinimum(500);
  stats.mockRejectedValueOnce(new Error('Busy'));
  expect(await run(12, 100)).toEqual(['insufficient']);
  await call.bob.request('unsubscribe', { streamId });
  await call.bob.subscribe(streamId, { video: false });
  await run(20, 100);
  expect(stats).toHaveBeenCalledTimes(6);
});

test("a client's target bandwidth reaches its present and later subscriptions, within bounds", async () => {
  const { world, alice, bob } = call;
  const { controls, run } = await watch({});
  const aim = (targetBandwidth) => bob.request('update-client', { targetBandwidth });
  await aim(3_000_000);
  await bob.subscribe((await alice.publish()).streamId);
  expect(controls().probeBitrate).toBe(3_000_000);
  expect(newestStream(world.engine).controls).toMatchObject([{ probeBitrate: 3_000_000 }]);

  for (let n = 1; n < 20; n++) await aim(1_000_000_000);
  await expect(aim(0)).rejects.toThrow('4 update-client a second');
  await run(1, 0);
  expect(controls().probeBitrate).toBe(20_000_000);
});
