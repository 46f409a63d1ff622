// What must hold on any machine, however slow. quality.timed.js holds the same calls to a stopwatch.
import { beforeAll, expect, test } from 'vitest';
import { launchBrowser, rtcStats, waitFor } from './support/index.js';
import { linkOf } from './support/link.js';
import { loseOnBothLegs, nextFrame, nextTopFrame, TOP_WIDTH } from './support/scenes.js';
import { broadcast, keepBitrate, openStudio, watch, WIDTHS } from './support/studio.js';

let studio, firefox;

beforeAll(async () => {
  [studio, firefox] = await Promise.all([openStudio(), launchBrowser('firefox')]);
});

const trackOf = (leg, wanted) => leg.tracks.findLast(({ kind }) => kind === wanted);

const RECEIVED = ['frameWidth', 'framesReceived', 'framesDecoded', 'keyFramesDecoded', 'pliCount'];
const SENT = ['rid', 'active', 'frameWidth', 'framesEncoded', 'targetBitrate', 'pliCount'];
const pick = (stats, names) => Object.fromEntries(names.map((name) => [name, stats[name]]));

/** Waits for frames of a layer that are not keyframes, which decode only if nothing is amiss. */
async function expectLayer(publisher, view, spatial, temporal) {
  await view.configure({ qualityLayer: { spatialLayer: spatial, temporalLayer: temporal } });
  const deltaFrames = (stats) => stats.framesDecoded - (stats.keyFramesDecoded ?? 0);
  let first;
  await waitFor(`layer ${spatial}, ${temporal} to decode`, async (saw) => {
    const [{ layer }, stats] = await Promise.all([view.state(), view.received('video')]);
    saw({ layer, received: pick(stats, RECEIVED) });
    const isThere = layer?.spatial === spatial && layer.temporal === temporal;
    first = isThere && stats.frameWidth === WIDTHS[spatial] ? (first ?? stats) : undefined;
    return first && deltaFrames(stats) >= deltaFrames(first) + 4;
  }).catch(async (error) => {
    const sent = (await rtcStats(publisher, 'outbound-rtp')).map((each) => pick(each, SENT));
    const browser = await view.page.browser().version();
    throw new Error(`${error.message} in ${browser}. Published: ${JSON.stringify(sent)}`);
  });
}

/** Every layer, with steps and leaps both ways. */
const TOUR = ['22', '00', '01', '21', '12', '10', '20', '02', '11', '22'];
const SPATIAL_TOUR = ['20', '00', '10', '20', '10', '00', '20'];

test.each([
  { codec: 'VP8', tour: TOUR, inFirefox: true },
  { codec: 'H264', tour: SPATIAL_TOUR, inFirefox: false },
  { codec: 'VP9', tour: TOUR, inFirefox: true },
  { codec: 'AV1', tour: TOUR, inFirefox: true },
])('every layer of $codec decodes across switches under loss', async (given) => {
  const publisher = await studio.join({ mediaConfiguration: `${given.codec}_AND_OPUS` });
  await publisher.evaluate(keepBitrate);
  const pages = [await studio.join()];
  if (given.inFirefox) pages.push(await studio.join({ browser: firefox }));
  const id = await broadcast(publisher);
  const views = await Promise.all(pages.map((page) => watch(page, id)));
  await nextTopFrame(views[0]);

  const checkLoss = await loseOnBothLegs(publisher, pages);
  for (const [spatial, temporal] of given.tour) {
    await Promise.all(
      views.map((view) => expectLayer(publisher, view, Number(spatial), Number(temporal))),
    );
  }
  // What chance has not brought about by now, it will as the loss goes on.
  await expect.poll(checkLoss).toHaveLength(1 + pages.length);

  for (const view of views) {
    const codecs = await rtcStats(view.page, 'codec');
    const { codecId } = await view.received('video');
    expect(codecs.find((each) => each.id === codecId).mimeType).toBe(`video/${given.codec}`);
    const repairs = async (leg, kind) =>
      trackOf((await view.legs())[leg], kind).retransmittedPackets;
    await expect.poll(() => repairs('publisher', 'video')).toBeGreaterThan(0);
    await expect.poll(() => repairs('publisher', 'audio')).toBeGreaterThan(0);
    await expect.poll(() => repairs('viewer', 'video')).toBeGreaterThan(0);
  }
});

test('H.264 recovers from a switch whose parameter sets were lost', async () => {
  const publisher = await studio.join({ mediaConfiguration: 'H264_AND_OPUS' });
  await publisher.evaluate(keepBitrate);
  const view = await watch(await studio.join(), await broadcast(publisher, { audio: false }));
  await expectLayer(publisher, view, 1, 0);

  // Only they are this small and do not end a frame. RTCP's types all have that bit set.
  const link = await linkOf(view.page);
  const read = link.meter();
  link.loseWhere('udp length < 120 @th,64,2 2 @th,72,1 0');
  await view.configure({ qualityLayer: { spatialLayer: 0, temporalLayer: 0 } });
  await expect.poll(view.state).toMatchObject({ layer: { spatial: 0 } });
  await expect.poll(() => read().down.loss).toBeGreaterThan(0);
  link.lose(0);
  await expectLayer(publisher, view, 0, 0);
});

test('a viewer on a slow link goes down to a lower layer, and comes back', async () => {
  const [publisher, viewer] = [await studio.join(), await studio.join()];
  const view = await watch(viewer, await broadcast(publisher));
  const link = await linkOf(viewer);
  await nextTopFrame(view);

  link.limit(400_000);
  const read = link.meter();
  await nextFrame(view, 'a lower layer', (width) => width < TOP_WIDTH);
  // With nobody on the top layer the publisher stops it, and must not spend its bits on the others.
  const sending = async () =>
    (await rtcStats(publisher, 'outbound-rtp')).filter((each) => each.rid && each.active);
  await expect.poll(async () => (await sending()).length).toBeLessThan(WIDTHS.length);
  for (const { targetBitrate = 0 } of await sending()) {
    expect(targetBitrate).toBeLessThanOrEqual(500_000);
  }
  expect(read().down.bitrate).toSatisfy((bitrate) => bitrate > 0 && bitrate < 410_000);

  link.limit(4_000_000);
  await nextTopFrame(view);
});
