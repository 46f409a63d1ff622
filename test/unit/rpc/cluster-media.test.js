import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { Agent } from '../../../lib/agent/agent.ts';
import { drainAgent } from '../../../lib/agent/drain.ts';
import { createLogger } from '../../../lib/logging/logger.ts';
import { ClusterMediaPlane } from '../../../lib/rpc/bus/media.ts';
import { MemoryNetwork } from '../support/memory-bus.js';

const pass = (ms = 0) => vi.advanceTimersByTimeAsync(ms + 10);
const settled = async (promise) => (await Promise.all([promise, pass()]))[0];
const STREAM = { clientId: 'ana', streamId: '1' };

let network;
beforeEach(() => {
  vi.useFakeTimers();
  network = new MemoryNetwork();
});
afterEach(async () => {
  await network.close();
  vi.useRealTimers();
});

/** A node whose processes note what they are asked, and whose controller notes what it hears. */
async function nodeOf(nodeId, { hasAgent = false } = {}) {
  const node = { heard: [], asked: [], relays: 0 };
  const bus = await network.join(nodeId, () => ({ agent: node.agent?.status }));
  const note = (method, params) => void node.asked.push([method, params]);
  async function request(method, params) {
    if (method === 'health') return { load: [], overloaded: false };
    note(method, params);
    if (method === 'inspect') return { clients: params.clientIds.map((id) => ({ clientId: id })) };
    return method === 'drain' ? { relays: node.relays } : {};
  }
  const spawn = ({ erizoId }) => ({
    started: Promise.resolve({ erizoId, pid: 1, port: 1 }),
    exited: new Promise((resolve) => (node.crash = resolve)),
    remote: { request, notify: note },
    cpu: 0,
  });
  if (hasAgent) {
    node.agent = new Agent({
      ...{ agentId: nodeId, prerun: 1, max: 1, idleMs: Infinity, firstPort: 0, spawn },
      controller: { notify: (...event) => node.media.reports.notify(...event) },
      log: createLogger('test', 'silent'),
    });
  }
  const events = { notify: (...event) => node.heard.push(event) };
  node.media = new ClusterMediaPlane({ bus, agent: node.agent, events });
  await node.agent?.start();
  node.erizoId = node.agent?.status.erizos[0].erizoId;
  node.places = () => node.agent.status.erizos[0].streams;
  await pass(1000);
  return node;
}

/** `a` has the agent, and `b` a stream on it. */
async function publishing() {
  const [a, b] = [await nodeOf('a', { hasAgent: true }), await nodeOf('b')];
  const { erizoId } = await settled(b.media.agentAt('a').request('acquire', { roomId: 'room' }));
  const erizo = b.media.erizo(erizoId);
  await settled(erizo.request('publish', STREAM));
  return { a, b, erizo, erizoId };
}

test('events return to the controller that asked, even if two have the same client', async () => {
  const { a, b, erizo, erizoId } = await publishing();
  await a.media.erizo(erizoId).request('publish', STREAM);
  const [ofB, ofA] = a.asked.map(([, params]) => params);
  expect(ofA.clientId).not.toBe(ofB.clientId);
  await settled(erizo.request('start-recording', { recordingId: 'take' }));

  a.media.reports.notify('audio-level', { ...ofA, level: 1 });
  a.media.reports.notify('audio-level', { ...ofB, level: 2 });
  a.media.reports.notify('recording-ended', { recordingId: 'take' });
  await pass();
  expect(a.heard).toEqual([['audio-level', { ...STREAM, level: 1 }]]);
  expect(b.heard).toEqual([
    ['audio-level', { ...STREAM, level: 2 }],
    ['recording-ended', { recordingId: 'take' }],
  ]);
  const { clients } = await settled(erizo.request('inspect', { clientIds: ['ana'] }));
  expect(clients).toEqual([{ clientId: 'ana' }]);
  expect(a.asked.at(-1)).toEqual(['inspect', { clientIds: [ofB.clientId] }]);
});

test("a dead controller's clients, recordings and places are released, and no others", async () => {
  const { a, erizo, erizoId } = await publishing();
  await settled(erizo.request('start-recording', { recordingId: 'take' }));
  await a.media.agent.request('acquire', { roomId: 'room' });
  await a.media.erizo(erizoId).request('publish', STREAM);
  const [[, { clientId }]] = a.asked.splice(0);
  network.kill('b');
  await pass(5000);
  expect(a.asked).toEqual([
    ['stop-recording', { recordingId: 'take' }],
    ['release-client', { clientId }],
  ]);
  expect(a.places()).toBe(1);
});

test.for([
  ['process', ({ a }) => a.crash('SIGKILL')],
  ['agent', () => network.kill('a')],
])('the death of a %s is told to every controller and process', async ([, kill]) => {
  const world = await publishing();
  const { b, erizo, erizoId } = world;
  const c = await nodeOf('c', { hasAgent: true });
  kill(world);
  await pass(5000);
  const exited = [['erizo-exited', { erizoId }]];
  expect([b.heard, c.heard]).toEqual([exited, exited]);
  expect(c.asked).toEqual([['peer-exited', { erizoId }]]);
  const failure = erizo.request('stats', {}).catch(({ code }) => code);
  expect(await settled(failure)).toBe('unavailable');
});

test('after an outage nothing is held that was given up during it, and only levels are lost', async () => {
  const { a, b, erizo, erizoId } = await publishing();
  const [[, known]] = a.asked.splice(0);
  const late = b.media
    .agentAt('a')
    .request('acquire', { roomId: 'room' })
    .catch(({ code }) => code);
  network.cut();
  erizo.request('release-client', { clientId: 'ana' }).catch(() => undefined);
  b.media.agentAt('a').notify('release', { roomId: 'room', erizoId });
  a.media.reports.notify('audio-level', { ...known, level: 1 });
  a.media.reports.notify('stream-ended', known);
  await pass(30_000);
  expect(await late).toBe('timeout');
  expect(a.places()).toBe(2);
  expect(await b.media.agents()).toEqual([]);
  expect(await a.media.agents()).toMatchObject([{ agentId: 'a', isLocal: true }]);
  expect(await a.media.erizo(erizoId).request('stats', {})).toEqual({});

  network.heal();
  await pass(1000);
  expect(a.asked.at(-1)).toEqual(['release-client', { clientId: known.clientId }]);
  expect(a.places()).toBe(0);
  expect(b.heard).toEqual([['stream-ended', STREAM]]);
  expect(await b.media.agents()).toMatchObject([{ agentId: 'a', isLocal: false }]);
});

test('an agent drains once its places and then its relays have gone', async () => {
  const { a, b, erizoId } = await publishing();
  a.relays = 2;
  const done = vi.fn();
  void drainAgent(a.agent, () => true).then(done);
  await pass(10_000);
  expect(a.asked.map(([method]) => method)).not.toContain('drain');
  b.media.agentAt('a').notify('release', { roomId: 'room', erizoId });
  await pass(1000);
  expect(done).not.toHaveBeenCalled();
  a.relays = 0;
  await pass(300);
  expect(done).toHaveBeenCalled();
});

test('a drain gives up after 35 s, or at once if no other node could take over', async () => {
  const { a } = await publishing();
  a.relays = 1;
  await drainAgent(a.agent, () => false);
  const done = vi.fn();
  void drainAgent(a.agent, () => true).then(done);
  await pass(34_000);
  expect(done).not.toHaveBeenCalled();
  await pass(1200);
  expect(done).toHaveBeenCalled();
});
