// The bad networks that both the untimed tests and the timed ones put a call through.
import { expect } from 'vitest';
import { linkOf } from './link.js';
import { broadcast, watch, WIDTHS } from './studio.js';
import { waitFor } from './wait.js';

export const LOSS = 0.1;
export const TOP_WIDTH = WIDTHS.at(-1);
const LARGEST_PACKET = 1500;

/** Waits for the next decoded frame whose width is wanted, and returns it. */
export function nextFrame(view, what, isWanted, { since = Date.now(), timeout = 60_000 } = {}) {
  const find = async (saw) => {
    const [frames, state] = await Promise.all([view.frames(since), view.state()]);
    saw({ frames: frames.length, last: frames.at(-1), ...state });
    return frames.find(({ width }) => isWanted(width));
  };
  return waitFor(what, find, { timeout, interval: 250 });
}

export const nextTopFrame = (view, options) =>
  nextFrame(view, 'the top layer', (width) => width === TOP_WIDTH, options);

/** The longest time without a frame between two moments, in ms. */
export function longestFreeze(frames, from, to) {
  const times = [from, ...frames.map(({ at }) => at).filter((at) => at > from && at < to), to];
  return Math.max(...times.slice(1).map((at, index) => at - times[index]));
}

/** The share of an audio track's samples that the decoder made up between two `received`. */
export function concealment(before, after) {
  const samples = after.totalSamplesReceived - before.totalSamplesReceived;
  expect(samples).toBeGreaterThan(0);
  return (after.concealedSamples - before.concealedSamples) / samples;
}

/** Fails unless single packets were lost at the rate `LOSS`, give or take five deviations. */
export function expectLoss({ packets, loss, meanSize }) {
  expect(packets).toBeGreaterThan(150);
  expect(loss).toBeGreaterThan(LOSS / 5);
  expect(meanSize).toBeLessThan(LARGEST_PACKET);
  expect(Math.abs(loss - LOSS)).toBeLessThan(5 * Math.sqrt((LOSS * (1 - LOSS)) / packets));
}

/** Makes both legs lossy. The result checks that they were, and returns the loss of each. */
export async function loseOnBothLegs(publisher, viewers) {
  const links = await Promise.all([publisher, ...viewers].map(linkOf));
  for (const link of links) link.lose(LOSS);
  const meters = links.map((link) => link.meter());
  return () => {
    const legs = meters.map((read, index) => read()[index === 0 ? 'up' : 'down']);
    legs.forEach(expectLoss);
    return legs.map(({ loss }) => loss);
  };
}

/** Two viewers who have the top layer, the first on a link of 4 Mbit/s. */
export async function twoViewers(studio) {
  const [publisher, ...pages] = [await studio.join(), await studio.join(), await studio.join()];
  const id = await broadcast(publisher);
  const [limited, other] = await Promise.all(pages.map((page) => watch(page, id)));
  const link = await linkOf(limited.page);
  link.limit(4_000_000);
  await Promise.all([nextTopFrame(limited), nextTopFrame(other)]);
  return { limited, other, link };
}

export const CROWD = { size: 9, rate: 1_500_000, video: { width: 480, height: 270, frameRate: 8 } };

/** One viewer of nine talking videos, each in two layers. The fifth has priority. */
export async function crowdOnOneLink(studio) {
  const [publisher, viewer] = [await studio.join(), await studio.join()];
  const views = [];
  let link;
  for (let index = 0; index < CROWD.size; index++) {
    const id = await broadcast(publisher, { video: CROWD.video });
    views.push(await watch(viewer, id, { priorityLevel: index === 4 ? 10 : 0 }));
    if (link) continue;
    link = await linkOf(viewer);
    link.limit(CROWD.rate);
  }
  return { views, favoured: views[4], others: views.toSpliced(4, 1), link };
}
