// What erizo-one is meant to reach. A target is judged only if the run included its scenarios.
import { carriedTheLoad, MAX_LOSS_PERCENT } from './figures.js';

const MAX_BASELINE_LOSS_PERCENT = 1;

const atMost = (found, limit, unit) => ({
  met: found <= limit,
  found: `${found.toFixed(2)} ${unit}, limit ${limit.toFixed(2)}`,
});

const cost = (row) => row.median.cpuMicrosPerPacket;

const lossless = (scenario) => ({
  text: `${scenario}: loss is under ${MAX_LOSS_PERCENT}% and no packet is invalid, in every round`,
  rows: [scenario],
  judge: ({ min, max }) => ({
    met: carriedTheLoad({ ...max, loadPercent: min.loadPercent }),
    found: `at worst ${max.lossPercent.toFixed(3)}%, ${max.invalidPackets} invalid, ${min.loadPercent.toFixed(0)}% of the load sent`,
  }),
});

const besideMedooze = (scenario, share, words) => [
  {
    text: `${scenario}: CPU per packet is at most ${words} of medooze's`,
    rows: [scenario, [scenario, 'medooze']],
    judge: (own, peer) => atMost(cost(own), cost(peer) * share, 'µs'),
  },
  {
    text: `${scenario}: p99 delay is within 5 ms of medooze's`,
    rows: [scenario, [scenario, 'medooze']],
    judge: (own, peer) => atMost(own.median.delayP99Ms, peer.median.delayP99Ms + 5, 'ms'),
  },
  lossless(scenario),
];

const memory = (scenario) => ({
  text: `${scenario}: at most 150 KiB per subscriber`,
  rows: [scenario],
  judge: (own) => atMost(own.median.kibPerSubscriber, 150, 'KiB'),
});

const TARGETS = [
  ...besideMedooze('broadcast', 1 / 3, 'a third'),
  ...besideMedooze('meeting', 1 / 2, 'half'),
  memory('broadcast'),
  memory('thousand'),
  {
    text: 'thousand: CPU per packet is no higher than with 100',
    rows: ['thousand', 'broadcast'],
    judge: (many, few) => atMost(cost(many), cost(few), 'µs'),
  },
  lossless('thousand'),
  {
    text: 'two-workers: the busier does at most 60% of their work',
    rows: ['two-workers'],
    judge: (two) => atMost(two.median.busiestWorkerPercent, 60, '%'),
  },
  {
    text: 'two-workers: at most 25% more CPU than one',
    rows: ['two-workers', 'one-worker'],
    judge: (two, one) => atMost(cost(two), cost(one) * 1.25, 'µs'),
  },
  lossless('two-workers'),
  {
    text: 'rush: 500 who join at once all play, and those watching lose nothing, in every round',
    rows: ['rush'],
    judge: ({ max }) => ({
      met: max.lostPackets === 0 && max.invalidPackets === 0,
      found: `at worst ${max.joinSeconds.toFixed(1)} s, ${max.lostPackets} lost and ${max.invalidPackets} invalid`,
    }),
  },
];

export function judgeTargets(rows) {
  const find = (scenario, server = 'erizo-one') =>
    rows.find((row) => row.scenario === scenario && row.server === server);
  return TARGETS.flatMap(({ text, rows: wanted, judge }) => {
    const found = wanted.map((key) => find(...[key].flat()));
    if (found.includes(undefined)) return [];
    const failed = found.find(({ failures }) => failures.length > 0);
    if (failed) return { text, met: false, found: `a round of ${failed.server} failed` };
    // Loss inflates the cost per delivered packet, so beating that would prove nothing.
    const [, baseline] = found;
    if (baseline && baseline.median.lossPercent > MAX_BASELINE_LOSS_PERCENT) {
      return { text, met: false, found: `${baseline.server} lost too much to compare with` };
    }
    return { text, ...judge(...found) };
  });
}
