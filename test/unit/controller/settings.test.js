import { describe, expect, test } from 'vitest';
import { newestStream, useCall, withSimulcast } from './support/call.js';
import { World } from './support/world.js';

const call = useCall();

const LAYERS = [180, 360, 720].map((height) => ({ width: (height * 16) / 9, height }));
const view = (height, visible = true) => ({ width: height, height, visible });
const failsWith = (promise, code) => expect(promise).rejects.toMatchObject({ code });

async function publish(settings) {
  const { streamId } = await call.alice.publish({ settings }, withSimulcast);
  const update = (changes) =>
    call.alice.request('update-publication', { streamId, settings: changes });
  return Object.assign(newestStream(call.world.engine), { streamId, update });
}

async function subscribe({ streamId }, settings, client = call.bob) {
  await client.subscribe(streamId, { settings });
  const stream = newestStream(call.world.engine);
  return Object.assign(stream, {
    update: (changes) => client.request('update-subscription', { streamId, settings: changes }),
    forward(state) {
      stream.emit({ type: 'subscription', pausedForBandwidth: false, wantedSpatial: 0, ...state });
      return call.world.settle();
    },
  });
}

describe('a subscription', () => {
  test('starts with its settings, and an update keeps the keys that it omits', async () => {
    const source = await publish({ layers: LAYERS });
    const stream = await subscribe(source, { view: view(100), priority: 5 });
    await stream.update({ view: view(300), maxVideoBW: 400 });
    expect(stream.controls).toMatchObject([
      { priority: 5, maxLayer: { spatial: 0 } },
      { priority: 5, maxLayer: { spatial: 1 }, maxVideoBitrate: 400_000 },
    ]);
  });

  test("follows a change in its source's sizes", async () => {
    const source = await publish({ layers: LAYERS });
    const stream = await subscribe(source, { view: view(300) });
    await source.update({ layers: LAYERS.slice(1) });
    expect(stream.controls.map(({ maxLayer }) => maxLayer.spatial)).toEqual([1, 0]);
  });

  test('takes a flood of updates as its first and its last', async () => {
    const stream = await subscribe(await publish());
    await Promise.all(Array.from({ length: 100 }, (_, i) => stream.update({ priority: i + 1 })));
    await call.world.advance(100);
    expect(stream.controls.map(({ priority }) => priority)).toEqual([1, 100]);
  });

  test('is told its layer, and why it is paused, once for each change', async () => {
    const source = await publish();
    const stream = await subscribe(source);
    const layer = { spatial: 1, temporal: 2 };
    await stream.forward({ layer });
    await stream.forward({ layer, wantedSpatial: 2 });
    await stream.forward({ pausedForBandwidth: true });
    await stream.update({ view: view(100, false) });
    await source.update({ muteVideo: true });
    await stream.update({ muteVideo: true });
    await call.world.advance(100);
    const { streamId } = source;
    const pauses = ['bandwidth', 'hidden', 'publisher', 'muted'];
    expect(call.bob.events('subscription-state')).toEqual([
      { streamId, layer },
      ...pauses.map((pausedBy) => ({ streamId, layer: null, pausedBy })),
    ]);
  });

  test('leaves nothing running when its source goes amid updates', async () => {
    const source = await publish();
    const stream = await subscribe(source);
    await stream.forward({ wantedSpatial: 2 });
    for (const on of [true, false]) {
      await source.update({ muteAudio: on });
      await stream.update({ muteAudio: on });
    }
    await call.alice.request('unpublish', { streamId: source.streamId });
    await stream.forward({ wantedSpatial: 1 });
    await expect(stream.update({ priority: 1 })).resolves.toEqual({});
    expect(call.world.extraTimers).toBe(0);
  });
});

describe('a publication', () => {
  test('is updated by its owner only, with values that make sense', async () => {
    const { streamId, update, controls } = await publish({ maxVideoBW: 100 });
    const settings = { muteAudio: true };
    await failsWith(call.bob.request('update-publication', { streamId, settings }), 'unauthorized');
    await failsWith(update({ maxVideoBW: -1 }), 'bad-request');
    expect(controls).toMatchObject([{ audio: true, maxVideoBitrate: 100_000 }]);
  });

  test('is muted at once, and the room hears the first and last of a flood', async () => {
    const { streamId, update, controls } = await publish({ muteVideo: true });
    await call.world.settle();
    expect(call.bob.events('stream-added')[0].stream.muted).toEqual({ audio: false, video: true });
    for (let i = 0; i < 20; i++) await update({ muteAudio: i % 2 === 0 });
    await update({ muteAudio: true, muteVideo: false });
    await call.world.advance(250);
    expect(controls).toMatchObject([
      { audio: true, video: false },
      { audio: false, video: false },
      { audio: false, video: true },
    ]);
    expect(call.bob.events('stream-muted')).toEqual([
      { streamId, audio: true, video: true },
      { streamId, audio: true, video: false },
    ]);
    expect((await call.world.join()).joined.streams[0].muted).toEqual({
      audio: true,
      video: false,
    });
  });

  test.each([
    [0, 0, undefined, undefined],
    [300, 0, undefined, 300],
    [300, 0, 0, undefined],
    [300, 1000, 800, 800],
    [300, 1000, 5000, 1000],
    [300, 1000, 0, 1000],
    [2000, 1000, undefined, 1000],
  ])('by default %i and at most %i, asking %s gets %s', async (byDefault, max, asked, cap) => {
    const world = await World.start({
      videoLimits: { defaultVideoBW: byDefault, maxVideoBW: max },
    });
    const client = await world.join();
    const settings = { maxVideoBW: asked };
    expect((await client.publish({ settings })).maxVideoBW).toBe(cap);
    const { streamId } = await client.publish();
    const update = (changes) =>
      client.request('update-publication', { streamId, settings: changes });
    expect((await update(settings)).maxVideoBW).toBe(cap);
    expect((await update({ muteAudio: true })).maxVideoBW).toBe(cap);
    await world.advance(250);
    expect(newestStream(world.engine).controls.at(-1).maxVideoBitrate).toBe((cap ?? 0) * 1000);
  });
});

describe('layers-wanted', () => {
  const counts = () => call.alice.events('layers-wanted').map(({ count }) => count);

  test('falls to one layer after 5 s unwatched, and rises at once', async () => {
    const source = await publish();
    await call.world.advance(4999);
    expect(counts()).toEqual([]);
    await call.world.advance(1);
    await (await subscribe(source)).forward({ wantedSpatial: 2 });
    expect(counts()).toEqual([1, 3]);
    expect(source.controls.map(({ activeLayers }) => activeLayers)).toEqual([1, 3]);
  });

  test('keeps each layer for 5 s after the last subscriber wanted it', async () => {
    const source = await publish();
    const [bobs, own] = [await subscribe(source), await subscribe(source, {}, call.alice)];
    await bobs.forward({ wantedSpatial: 2 });
    await own.forward({ wantedSpatial: 2 });
    await own.forward({ wantedSpatial: 1 });
    await call.world.advance(10_000);
    await call.bob.request('unsubscribe', { streamId: source.streamId });
    await call.world.advance(3000);
    await own.forward({ wantedSpatial: -1 });
    expect(counts()).toEqual([]);
    await call.world.advance(2000);
    expect(counts()).toEqual([2]);
    await call.world.advance(3000);
    expect(counts()).toEqual([2, 1]);
  });

  test('is not sent for one encoding', async () => {
    await call.alice.publish();
    await call.world.advance(10_000);
    expect(counts()).toEqual([]);
  });
});
