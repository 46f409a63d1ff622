import { describe, expect, it } from 'vitest';
import { busiestWorkerPercent, figuresOf, summarise } from './figures.js';
import { cpuBetween } from './process-tree.js';
import { judgeTargets } from './targets.js';

describe('figures', () => {
  const times = { subscribers: 125, elapsed: 2e6, serverCpu: 3e5, generatorCpu: 1e5, busy: 5e5 };
  const of = (owed, delivered) => figuresOf({ report: { owed, delivered }, ...times });

  it('charges CPU time to delivered packets, and counts the others as loss', () => {
    expect(of(40_000, 30_000)).toMatchObject({
      cpuMicrosPerPacket: 10,
      packetsPerSecond: 15_000,
      loadPercent: 80,
      lossPercent: 25,
      serverCpuPercent: 15,
      generatorCpuPercent: 5,
      otherCpuPercent: 5,
    });
  });

  it('refuses a measurement with no packets, or with more than were sent', () => {
    expect(() => of(10, 0)).toThrow('None of 10');
    expect(() => of(10, 11)).toThrow('10 were owed');
  });

  it("gives the busiest Worker's share, and none if it finds no Worker", () => {
    const share = (threads) => busiestWorkerPercent(new Map(Object.entries(threads)));
    expect(share({ node: 90, 'erizo-w0': 10, 'erizo-w1': 30 })).toBe(75);
    expect(() => share({ node: 90 })).toThrow('No Worker');
  });

  it('gives the median and spread of rounds', () => {
    const rounds = (...costs) => costs.map((cost) => ({ cost }));
    expect(summarise(rounds(9, 100, 10))).toEqual({
      median: { cost: 10 },
      min: { cost: 9 },
      max: { cost: 100 },
    });
    expect(summarise(rounds(9, 100, 10, 2)).median).toEqual({ cost: 9.5 });
  });

  it('sums the CPU time of threads by name, new ones from their start', () => {
    const threads = (...times) => new Map(times.map((micros, id) => [id, { name: 'a', micros }]));
    expect(cpuBetween(threads(100), threads(130, 5))).toEqual(new Map([['a', 35]]));
  });
});

describe('targets', () => {
  const good = {
    cpuMicrosPerPacket: 3,
    delayP99Ms: 10,
    kibPerSubscriber: 150,
    loadPercent: 100,
    lossPercent: 0.09,
    invalidPackets: 0,
  };
  const row = (server, rounds, failures = []) => ({
    ...{ scenario: 'broadcast', server, failures },
    ...summarise(rounds),
  });
  const medooze = row('medooze', [{ cpuMicrosPerPacket: 9, delayP99Ms: 5 }]);
  const missed = (...rows) => judgeTargets(rows).flatMap(({ met, text }) => (met ? [] : text));

  it('judges only those whose scenarios and servers ran', () => {
    const own = row('erizo-one', [good]);
    expect(judgeTargets([own, medooze]).map(({ met }) => met)).toEqual(Array(4).fill(true));
    expect(judgeTargets([own])).toHaveLength(2);
  });

  it.each([
    [{ cpuMicrosPerPacket: 3.1 }, 'a third'],
    [{ delayP99Ms: 10.1 }, 'p99'],
    [{ kibPerSubscriber: 151 }, 'KiB'],
    [{ lossPercent: 0.1 }, 'loss'],
    [{ loadPercent: 90 }, 'loss'],
    [{ invalidPackets: 1 }, 'invalid'],
  ])('misses one with %o', (change, words) => {
    const own = row('erizo-one', [{ ...good, ...change }]);
    expect(missed(own, medooze)).toEqual([expect.stringContaining(words)]);
  });

  it('takes no credit for beating a peer that was overloaded', () => {
    const overloaded = row('medooze', [{ ...medooze.median, lossPercent: 50 }]);
    expect(missed(row('erizo-one', [good]), overloaded)).toHaveLength(2);
  });

  it('lets no median hide a lossy or failed round', () => {
    expect(missed(row('erizo-one', [good, good, { ...good, lossPercent: 1 }]))).toHaveLength(1);
    expect(missed(row('erizo-one', [good], ['It crashed']), medooze)).toHaveLength(4);
  });
});
