// What must hold on any machine, however slow. quality.timed.js holds the same calls to a stopwatch.
import { beforeAll, expect, test } from 'vitest';
import { launchBrowser, rtcStats, waitFor } from './support/index.js';
import { linkOf } from './support/link.js';
import { loseOnBothLegs, nextFrame, nextTopFrame, TOP_WIDTH } from './support/scenes.js';
import { broadcast, openStudio, watch, WIDTHS } from './support/studio.js';

let studio, firefox;

beforeAll(async () => {
  [studio, firefox] = await Promise.all([openStudio(), launchBrowser('firefox')]);
});

const trackOf = (leg, wanted) => leg.tracks.findLast(({ kind }) => kind === wanted);

/** Waits for frames of a layer that are not keyframes, which decode only if nothing is amiss. */
async function expectLayer(view, spatial, temporal) {
  await view.configure({ qualityLayer: { spatialLayer: spatial, temporalLayer: temporal } });
  const deltaFrames = (stats) => stats.framesDecoded - (stats.keyFramesDecoded ?? 0);
  let first;
  await waitFor(`layer ${spatial}, ${temporal} to decode`, async () => {
    const [{ layer }, stats] = await Promise.all([view.state(), view.received('video')]);
    const isThere = layer?.spatial === spatial && layer.temporal === temporal;
    first = isThere && stats.frameWidth === WIDTHS[spatial] ? (first ?? stats) : undefined;
    return first && deltaFrames(stats) >= deltaFrames(first) + 4;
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
  const pages = [await studio.join()];
  if (given.inFirefox) pages.push(await studio.join({ browser: firefox }));
  const id = await broadcast(publisher);
  const views = await Promise.all(pages.map((page) => watch(page, id)));
  await nextTopFrame(views[0]);

  const checkLoss = await loseOnBothLegs(publisher, pages);
  for (const [spatial, temporal] of given.tour) {
    await Promise.all(views.map((view) => expectLayer(view, Number(spatial), Number(temporal))));
  }
  checkLoss();

  for (const view of views) {
    const codecs = await rtcStats(view.page, 'codec');
    const { codecId } = await view.received('video');
    expect(codecs.find((each) => each.id === codecId).mimeType).toBe(`video/${given.codec}`);
    const legs = await view.legs();
    for (const leg of [legs.publisher, legs.viewer]) {
      expect(trackOf(leg, 'video').retransmittedPackets).toBeGreaterThan(0);
    }
    expect(trackOf(legs.publisher, 'audio').retransmittedPackets).toBeGreaterThan(0);
  }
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
  for (const { targetBitrate } of await sending()) {
    expect(targetBitrate).toBeLessThanOrEqual(500_000);
  }
  expect(read().down.bitrate).toSatisfy((bitrate) => bitrate > 100_000 && bitrate < 410_000);

  link.limit(4_000_000);
  await nextTopFrame(view);
});
