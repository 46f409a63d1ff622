import { expect, test } from 'vitest';
import { processUsage } from '../../../lib/logging/process-usage.ts';
import { Monitor } from '../../../lib/monitor/monitor.ts';
import { samplesOf } from './samples.js';

test("a link's packets add up as its relays come and go, and end with the other node", async () => {
  let relays;
  const erizo = { erizoId: 'a.1', slot: 0, load: [] };
  const status = { erizos: [erizo], restarts: { exited: 0, hung: 0, failedStart: 0 } };
  const usage = () => ({ counters: {}, connectSeconds: [], connections: 0, relays });
  const media = {
    agent: { request: async () => status },
    erizo: () => ({ request: async () => ({ ...usage(), process: processUsage() }) }),
  };
  const bus = { nodeId: 'a', nodes: [{ nodeId: 'a' }, { nodeId: 'b' }], traffic: {} };
  const monitor = new Monitor({ media, bus });
  async function readWith(packetsByStream) {
    const link = { peerId: 'b.1', direction: 'out' };
    relays = Object.entries(packetsByStream).map(([streamId, packets]) => ({
      ...link,
      streamId,
      packets,
    }));
    const samples = samplesOf(await monitor.metrics());
    const labels = '{direction="out",peer="b"}';
    return [samples[`erizo_relays${labels}`], samples[`erizo_relayed_packets_total${labels}`]];
  }

  expect(await readWith({ 1: 100, 2: 10 })).toEqual([2, 110]);
  expect(await readWith({ 1: 150 })).toEqual([1, 160]);
  expect(await readWith({ 1: 5 })).toEqual([1, 165]);
  bus.nodes.pop();
  expect(await readWith({})).toEqual([undefined, undefined]);
});
