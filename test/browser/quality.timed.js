// `npm run test:quality`: the figures in docs/quality.md.
import { setTimeout as sleep } from 'node:timers/promises';
import { beforeAll, expect, test } from 'vitest';
import { rtcStats } from './support/index.js';
import {
  concealment,
  CROWD,
  crowdOnOneLink,
  longestFreeze,
  loseOnBothLegs,
  nextFrame,
  nextTopFrame,
  TOP_WIDTH,
  twoViewers,
} from './support/scenes.js';
import { broadcast, openStudio, watch } from './support/studio.js';

const SETTLE_MS = 5000;
let studio;

beforeAll(async () => {
  studio = await openStudio();
});

const percent = (share) => `${(100 * share).toFixed(1)}%`;
const seconds = (ms) => `${(ms / 1000).toFixed(2)} s`;
const kilobits = (bitrate) => `${Math.round(bitrate / 1000)} kbit/s`;
const print = (figures) =>
  console.log(
    Object.entries(figures)
      .map(([name, value]) => `  ${name.padEnd(36)}${value}`)
      .join('\n'),
  );

test.each([
  ['one layer', { simulcast: false, maxVideoBW: 2000 }],
  ['simulcast', {}],
])('a tenth of the packets is lost on each leg, with %s', async (_, options) => {
  const [publisher, viewer] = [await studio.join(), await studio.join()];
  const view = await watch(viewer, await broadcast(publisher, options));
  await nextTopFrame(view);
  await sleep(SETTLE_MS);
  const read = () =>
    Promise.all([
      rtcStats(publisher, 'outbound-rtp'),
      view.received('video'),
      view.received('audio'),
    ]);

  const [sentBefore, videoBefore, audioBefore] = await read();
  const lossOfLegs = await loseOnBothLegs(publisher, [viewer]);
  const start = Date.now();
  await sleep(30_000);
  const [sentAfter, video, audio] = await read();

  // Of the layer that sent the most.
  const sent = Math.max(
    ...sentAfter
      .filter(({ kind }) => kind === 'video')
      .map(({ id, framesSent }) => framesSent - sentBefore.find((s) => s.id === id).framesSent),
  );
  const decoded = video.framesDecoded - videoBefore.framesDecoded;
  const concealed = concealment(audioBefore, audio);
  const bits = 8 * (video.bytesReceived - videoBefore.bytesReceived);
  print({
    'loss, up and down': lossOfLegs().map(percent).join(', '),
    'frames decoded': `${percent(decoded / sent)} (${decoded} of ${sent})`,
    'audio concealed': percent(concealed),
    'longest freeze': seconds(longestFreeze(await view.frames(start), start, Date.now())),
    'video received': kilobits((1000 * bits) / (video.timestamp - videoBefore.timestamp)),
    'keyframes decoded': video.keyFramesDecoded - videoBefore.keyFramesDecoded,
  });
  expect(sent).toBeGreaterThan(200);
  expect.soft(decoded / sent).toBeGreaterThanOrEqual(0.95);
  expect.soft(concealed).toBeLessThan(0.03);
});

test('a link falls from 4 Mbit/s to 400 kbit/s and comes back', async () => {
  const { limited, other, link } = await twoViewers(studio);
  await sleep(SETTLE_MS);
  const readBefore = link.meter();
  await sleep(2000);
  const before = readBefore().down;
  expect((await limited.frames()).at(-1).width).toBe(TOP_WIDTH);

  const fellAt = Date.now();
  link.limit(400_000);
  const readDuring = link.meter();
  const lower = await nextFrame(limited, 'a lower layer', (width) => width < TOP_WIDTH);
  await sleep(15_000);
  const during = readDuring().down;

  const roseAt = Date.now();
  link.limit(4_000_000);
  const top = await nextTopFrame(limited);
  await sleep(3000);
  const end = Date.now();

  const [frames, othersFrames] = await Promise.all([limited.frames(), other.frames(fellAt)]);
  const freeze = longestFreeze(frames, fellAt, end);
  const othersFreeze = longestFreeze(othersFrames, fellAt, end);
  const othersLower = othersFrames.filter(({ width }) => width !== TOP_WIDTH).length;
  print({
    'on the link, before and during': [before, during].map((m) => kilobits(m.bitrate)).join(', '),
    'lower layer after': seconds(lower.at - fellAt),
    'longest freeze': seconds(freeze),
    'top layer again after': seconds(top.at - roseAt),
    'other viewer: frames below the top': `${othersLower} of ${othersFrames.length}`,
    'other viewer: longest freeze': seconds(othersFreeze),
  });
  expect(before.bitrate).toBeGreaterThan(2 * 400_000);
  expect(during.bitrate).toBeLessThan(400_000);
  expect.soft(lower.at - fellAt).toBeLessThanOrEqual(3000);
  expect.soft(freeze).toBeLessThanOrEqual(1500);
  expect.soft(top.at - roseAt).toBeLessThanOrEqual(15_000);
  expect.soft(frames.at(-1).width).toBe(TOP_WIDTH);
  expect.soft(othersLower).toBe(0);
  expect.soft(othersFreeze).toBeLessThanOrEqual(1500);
});

test('nine videos on 1.5 Mbit/s', async () => {
  const { views, favoured, link } = await crowdOnOneLink(studio);
  await sleep(3 * SETTLE_MS);
  const readAudio = () => Promise.all(views.map((view) => view.received('audio')));
  const duration = 20_000;

  const [audioBefore, start, readLink] = [await readAudio(), Date.now(), link.meter()];
  await sleep(duration);
  const [audio, end, { down }] = [await readAudio(), Date.now(), readLink()];

  const pictures = await Promise.all(
    views.map(async (view) => {
      const frames = (await view.frames(start)).filter(({ at }) => at < end);
      const pixels = frames.reduce((sum, { width }) => sum + width ** 2, 0);
      const width = Math.round(Math.sqrt(pixels / frames.length)) || 0;
      return { pixels, text: `${width} px at ${((1000 * frames.length) / duration).toFixed(1)}/s` };
    }),
  );
  const [best] = pictures.splice(views.indexOf(favoured), 1);
  const rise = (counter) => audio.map((each, index) => each[counter] - audioBefore[index][counter]);
  const sum = (values) => values.reduce((total, value) => total + value);
  const concealed = Math.max(...audio.map((each, index) => concealment(audioBefore[index], each)));
  print({
    'on the link': kilobits(down.bitrate),
    'audio packets lost': `${sum(rise('packetsLost'))} of ${sum(rise('packetsReceived'))}`,
    'audio concealed, worst track': percent(concealed),
    'the video with priority': best.text,
    'the others': pictures.map(({ text }) => text).join(', '),
  });
  expect(down.bitrate).toBeLessThan(CROWD.rate);
  expect(down.bitrate).toBeGreaterThan(CROWD.rate / 2);
  expect.soft(Math.min(...rise('packetsReceived'))).toBeGreaterThan(0.98 * (duration / 20));
  expect.soft(Math.max(...rise('packetsLost'))).toBe(0);
  expect.soft(concealed).toBeLessThan(0.01);
  expect.soft(best.pixels).toBeGreaterThan(Math.max(...pictures.map(({ pixels }) => pixels)));
});
