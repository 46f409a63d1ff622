// The benchmark's arithmetic.

const PACKETS_PER_STREAM_SECOND = 200;
export const MAX_LOSS_PERCENT = 0.1;
/** A generator that falls behind sends less, which would otherwise pass for a load carried. */
const MIN_LOAD_PERCENT = 97;

export const sum = (values) => [...values].reduce((total, value) => total + value, 0);

export function median(values) {
  const sorted = values.toSorted((a, b) => a - b);
  const middle = (sorted.length - 1) / 2;
  return (sorted[Math.floor(middle)] + sorted[Math.ceil(middle)]) / 2;
}

/** Of one measurement: the generator's report, and times in microseconds. */
export function figuresOf({ report, subscribers, elapsed, serverCpu, generatorCpu, busy }) {
  const { owed, delivered } = report;
  if (delivered === 0) throw new Error(`None of ${owed} packets was delivered`);
  if (delivered > owed) throw new Error(`${delivered} packets came, but ${owed} were owed`);
  return {
    subscribers,
    cpuMicrosPerPacket: serverCpu / delivered,
    packetsPerSecond: (delivered / elapsed) * 1e6,
    loadPercent: (owed / (subscribers * PACKETS_PER_STREAM_SECOND * (elapsed / 1e6))) * 100,
    lostPackets: owed - delivered,
    lossPercent: ((owed - delivered) / owed) * 100,
    delayP50Ms: report.delayP50Micros / 1000,
    delayP99Ms: report.delayP99Micros / 1000,
    serverCpuPercent: (serverCpu / elapsed) * 100,
    generatorCpuPercent: (generatorCpu / elapsed) * 100,
    otherCpuPercent: (Math.max(0, busy - serverCpu - generatorCpu) / elapsed) * 100,
    generatorDrops: report.drops,
    generatorLagMs: report.lagMicros / 1000,
    invalidPackets: report.invalid,
    surplusPackets: report.surplus,
    keyframes: report.keyframes,
  };
}

/** The busiest Worker's share of all Workers' time. `threads` has the time by thread name. */
export function busiestWorkerPercent(threads) {
  const times = [...threads].filter(([name]) => /^erizo-w\d/.test(name)).map(([, time]) => time);
  if (sum(times) === 0) throw new Error('No Worker thread was found at work');
  return (Math.max(...times) / sum(times)) * 100;
}

export const carriedTheLoad = ({ lossPercent, invalidPackets, loadPercent }) =>
  lossPercent < MAX_LOSS_PERCENT && invalidPackets === 0 && loadPercent >= MIN_LOAD_PERCENT;

/** Each figure's median and spread over the rounds. */
export function summarise(rounds) {
  const keys = Object.keys(rounds[0] ?? {});
  const each = (reduce) =>
    Object.fromEntries(keys.map((key) => [key, reduce(rounds.map((round) => round[key]))]));
  return {
    median: each(median),
    min: each((values) => Math.min(...values)),
    max: each((values) => Math.max(...values)),
  };
}
