import fc from 'fast-check';
import { afterEach, beforeEach, describe, expect, test, vi } from 'vitest';
import { Cascade, streamId } from './support/cascade.js';

const pass = (milliseconds) => vi.advanceTimersByTimeAsync(milliseconds);
const VP9 = [
  { name: 'opus', clockRate: 48_000, channels: 2, parameters: {}, feedback: [] },
  { name: 'VP9', clockRate: 90_000, parameters: {}, feedback: [] },
];

let cascade;
beforeEach(() => vi.useFakeTimers());
afterEach(() => {
  cascade.close();
  vi.useRealTimers();
});

/** The first of them has the publisher. */
function start(ids, options) {
  cascade = new Cascade(options);
  const nodes = cascade.add(...ids);
  nodes[0].publish();
  return nodes;
}

async function watch(node, origin, clientId) {
  const [nativeId] = await Promise.all([node.subscribe(origin, clientId), pass(1000)]);
  return {
    node,
    route: () => cascade.routeOf(node, nativeId)?.join(''),
    controls: () => node.engine.streams.get(nativeId).controls.at(-1),
    want(wantedSpatial) {
      const state = { pausedForBandwidth: false, wantedSpatial };
      node.engine.emit({ type: 'subscription', streamId: nativeId, ...state });
    },
  };
}

async function watchInTurn(nodes, origin) {
  const viewers = [];
  for (const node of nodes) viewers.push(await watch(node, origin));
  return viewers;
}

async function refusalOf(subscribing, milliseconds) {
  const [error] = await Promise.all([subscribing.catch((it) => it), pass(milliseconds)]);
  return error;
}

/** Fails if any of them is without a feed at any moment. */
async function passUnbroken(viewers, milliseconds) {
  for (let time = 0; time < milliseconds; time++) {
    expect(viewers.map(({ route }) => route())).not.toContain(undefined);
    await pass(1);
  }
}

const routesOf = (viewers) => viewers.map(({ route }) => route());
const toldOf = (node, method) => node.told.filter((event) => event.method === method);
const sizeOf = ({ engine }) => engine.streams.size + engine.connections.size;

describe('a relay', () => {
  test('is made once, however many subscribe at once', async () => {
    const [a, b] = start('ab');
    const clients = Array.from({ length: 50 }, (_, index) => `viewer${index}`);
    await Promise.all([...clients.map((id) => b.subscribe(a, id)), pass(100)]);
    expect((await watch(b, a)).route()).toBe('ab');
    expect(await a.relays('out')).toMatchObject([{ streamId, peerId: 'b', layers: 1 }]);
    expect(cascade.sent).toEqual(['attach', 'need-link', 'open-link', 'attach', 'demand']);
    await pass(60_000);
    expect(cascade.sent).toHaveLength(5);
  });

  test('shares one link with those that cross it the other way', async () => {
    const [a, b] = start('ab');
    b.publish({ streamId: 8 });
    const [there, back] = await Promise.all([b.subscribe(a), a.subscribe(b, 'it', 8), pass(500)]);
    expect([cascade.routeOf(b, there), cascade.routeOf(a, back)].join(' ')).toBe('a,b b,a');
    expect([a.linkIds.length, b.linkIds.length]).toEqual([1, 1]);
  });

  test('goes a while after its last viewer, and then its link', async () => {
    const [a, b] = start('ab');
    await watch(b, a);
    b.unsubscribe();
    await pass(4900);
    expect(await a.relays('out')).toHaveLength(1);
    await pass(200);
    expect(await a.relays('out')).toEqual([]);
    expect(a.linkIds).toHaveLength(1);
    await pass(10_000);
    expect([a.linkIds.length, sizeOf(b), vi.getTimerCount()]).toEqual([0, 0, 0]);
    expect(toldOf(b, 'stream-ended')).toEqual([]);
  });

  test('is refused for a stream that the origin lacks', async () => {
    const [a, b] = start('ab');
    expect(await refusalOf(b.subscribe(a, 'viewer', 8), 10)).toMatchObject({ code: 'not-found' });
  });

  test.each([
    ['the bus', () => (cascade.fate = () => 'lost'), /The bus is down/],
    ['the link', (node) => (node.engine.connectsLinks = false), /cluster\.relayIP/],
  ])('that %s prevents is refused with the cause', async (_, obstruct, cause) => {
    const [a, b] = start('ab');
    obstruct(b);
    const error = await refusalOf(b.subscribe(a), 6000);
    expect(error).toMatchObject({ code: 'timeout', message: expect.stringMatching(cause) });
    await pass(20_000);
    expect([a.linkIds.length, sizeOf(b)]).toEqual([0, 0]);
  });

  test.each(['unsubscribe', 'release-client'])('is no longer awaited after %s', async (method) => {
    const [a, b] = start('ab');
    const subscribing = b.subscribe(a);
    b.handlers[method]({ clientId: 'viewer', streamId });
    expect(await refusalOf(subscribing, 20_000)).toMatchObject({ code: 'closed' });
    expect(sizeOf(b)).toBe(0);
  });

  test('refuses a message that it does not know', () => {
    const [{ handlers }] = start('a');
    expect(() => handlers.peer({ method: 'toString', params: {} })).toThrow(/Unknown method/);
    expect(() => handlers.peer({ method: 'attach', params: {} })).toThrow(/Invalid attach: from/);
  });
});

describe('the tree', () => {
  test('grows level by level', async () => {
    const [a, ...others] = start('abcdefgh', { fanOut: 2 });
    const viewers = await watchInTurn(others, a);
    expect(routesOf(viewers)).toEqual(['ab', 'ac', 'abd', 'ace', 'abf', 'acg', 'abdh']);
    expect(others.at(-1).linkIds).toHaveLength(1);
  });

  test('keeps a branch that has no viewer of its own', async () => {
    const [a, b, c, d] = start('abcd', { fanOut: 2 });
    const [, , viewer] = await watchInTurn([b, c, d], a);
    b.unsubscribe();
    await pass(60_000);
    expect(viewer.route()).toBe('abd');
    d.unsubscribe();
    await pass(30_000);
    expect([sizeOf(b), sizeOf(d)]).toEqual([0, 0]);
  });

  test('passes demand up to the publisher, and each relay has only its own', async () => {
    const [a, ...others] = start('abcd', { fanOut: 2 });
    const [, , viewer] = await watchInTurn(others, a);
    const layers = async () => (await a.relays('out')).map((relay) => relay.layers);
    await pass(5000);
    viewer.want(2);
    await pass(10);
    expect(await layers()).toEqual([3, 1]);
    viewer.want(1);
    await pass(20_000);
    expect(await layers()).toEqual([2, 1]);
    expect(toldOf(a, 'layers-wanted').map(({ count }) => count)).toEqual([1, 3, 2]);
  });

  test("passes the publication's settings down", async () => {
    const [a, ...others] = start('abcd', { fanOut: 2 });
    const [, , viewer] = await watchInTurn(others, a);
    const maxSize = { width: 700, height: 0 };
    const { handlers } = viewer.node;
    handlers['update-subscription']({ clientId: 'viewer', streamId, settings: { maxSize } });
    const layers = [320, 640, 1280].map((width) => ({ width, height: width }));
    a.handlers['update-publication']({ streamId, settings: { layers, muteVideo: true } });
    await pass(1000);
    expect(viewer.controls().maxLayer.spatial).toBe(1);
    expect(toldOf(viewer.node, 'subscription-state').at(-1).pausedBy).toBe('publisher');
  });

  test('mends itself when a parent dies', async () => {
    const [a, b, ...others] = start('abcdefgh', { fanOut: 2 });
    const [, ...viewers] = await watchInTurn([b, ...others], a);
    cascade.kill(b);
    await pass(500);
    for (const route of routesOf(viewers)) expect(route).toMatch(/^a[c-h]+$/);
  });

  test.each([0, 1])('makes a link anew when end %i finds that it has failed', async (end) => {
    const nodes = start('ab');
    const viewer = await watch(nodes[1], nodes[0]);
    const [connectionId] = nodes[end].linkIds;
    nodes[end].engine.emit({ type: 'connection-state', connectionId, state: 'failed' });
    expect(viewer.route()).toBeUndefined();
    await pass(500);
    expect(viewer.route()).toBe('ab');
    expect(nodes.map(({ linkIds }) => linkIds.length)).toEqual([1, 1]);
  });

  test('is left by a child that finds itself among its ancestors', async () => {
    const [a, b] = start('ab');
    const peer = vi.spyOn(a.handlers, 'peer');
    const viewer = await watch(b, a);
    const { linkId, ssrc } = peer.mock.lastCall[0].params;
    const state = { origin: 'a', path: ['a', 'b', 'a'], isLeaving: false, settings: {} };
    cascade.sent.length = 0;
    b.handlers.peer({ method: 'update', params: { from: 'a', linkId, ssrc, state } });
    await pass(100);
    expect(cascade.sent).toEqual(['detach', 'attach', 'demand']);
    expect(viewer.route()).toBe('ab');
  });

  test('is handed on by those that drain, with no gap', async () => {
    const [a, b, c, ...others] = start('abcdefg', { fanOut: 2 });
    const viewers = await watchInTurn([b, c, ...others], a);
    const drain = () => [a, b, c].map(({ handlers }) => handlers.drain({}).relays);
    expect(drain()).toEqual([2, 2, 2]);
    await passUnbroken(viewers, 250);
    expect(drain()).toEqual([4, 0, 0]);
  });
});

describe('without the bus', () => {
  test('relays go on, and afterwards both ends agree again', async () => {
    const [a, b, c] = start('abc');
    const [viewer] = await watchInTurn([b, c], a);
    cascade.fate = () => 'lost';
    viewer.want(1);
    c.unsubscribe();
    a.handlers['update-publication']({ streamId, settings: { muteVideo: true } });
    await pass(120_000);
    expect(viewer.route()).toBe('ab');
    cascade.fate = () => undefined;
    await pass(1100);
    expect(await a.relays('out')).toMatchObject([{ peerId: 'b', layers: 2 }]);
    expect(toldOf(b, 'subscription-state').at(-1).pausedBy).toBe('publisher');
  });

  test('a place is freed whose child never heard that it had it', async () => {
    const [a, b] = start('ab');
    cascade.fate = (_, __, method) => (method === 'attach' && b.linkIds[0] ? 'unanswered' : '');
    await refusalOf(b.subscribe(a), 6000);
    expect(await a.relays('out')).toMatchObject([{ layers: 0 }]);
    await pass(15_000);
    expect(await a.relays('out')).toEqual([]);
  });
});

describe('when the publisher moves', () => {
  test.each(['b', 'd', 'e'])('to %s, every viewer goes on with no gap', async (id) => {
    const [a, b, c, d] = start('abcde', { fanOut: 2 });
    const viewers = await watchInTurn([a, b, c, d], a);
    const next = cascade.nodes.get(id);
    next.publish();
    for (const node of cascade.nodes.values()) node.moveOrigin(next);
    await passUnbroken(viewers, 250);
    a.unpublish();
    await pass(60_000);
    expect(routesOf(viewers).map((route) => route[0])).toEqual([id, id, id, id]);
    for (const { node } of viewers)
      expect(toldOf(node, 'connection-closed')).toHaveLength(+(node === a));
    expect(toldOf(a, 'stream-ended')).toHaveLength(1);
  });

  test('viewers outlast an old publication that ends at once', async () => {
    const [a, b, c] = start('abc');
    const viewers = await watchInTurn([a, b], a);
    c.publish();
    a.moveOrigin(c);
    a.unpublish();
    await pass(500);
    expect(routesOf(viewers)).toEqual(['ca', 'cb']);
    expect(a.engine.streams.size).toBe(2);
  });

  test('a subscription that names the old origin finds the new', async () => {
    const [a, b, c] = start('abc');
    c.publish();
    a.moveOrigin(c);
    expect(routesOf([await watch(b, a), await watch(c, a)])).toEqual(['cb', 'c']);
  });

  test('within one ErizoJS, the later publication takes over', async () => {
    const [a, b] = start('ab');
    const viewers = await watchInTurn([a, b], a);
    expect(() => a.publish()).toThrow(/already published/);
    a.publish({ clientId: 'moved', rids: ['l', 'h'] });
    a.unpublish();
    await pass(500);
    expect(routesOf(viewers)).toEqual(['a', 'ab']);
    const [feed] = [...b.engine.streams.values()].filter(({ isRelayed }) => isRelayed);
    expect(feed.tracks[1].encodings).toHaveLength(2);
  });

  test('after its ErizoJS died, viewers wait for it', async () => {
    const [a, b, c] = start('abc');
    const viewer = await watch(b, a);
    cascade.kill(a);
    await pass(20_000);
    c.publish();
    b.moveOrigin(c);
    await pass(50);
    expect(viewer.route()).toBe('cb');
  });

  test('with another codec, its viewers are told that they cannot go on', async () => {
    const [a, b, c] = start('abc');
    await watch(b, a);
    c.publish({ codecs: VP9 });
    b.moveOrigin(c);
    await pass(500);
    expect(toldOf(b, 'media-failed')).toMatchObject([{ error: { code: 'conflict' } }]);
    expect((await watch(b, c)).route()).toBe('cb');
  });
});

test('any series of mishaps ends in one tree that reaches every viewer', async () => {
  const ids = [...'abcdefg'];
  const step = fc.record({
    action: fc.constantFrom('watch', 'watch', 'leave', 'move', 'fail', 'drain', 'kill'),
    id: fc.constantFrom(...ids),
    pause: fc.constantFrom(0, 3, 30, 6000),
  });
  const fates = fc.array(fc.constantFrom('', '', '', 'lost', 'unanswered'), { maxLength: 40 });
  const delays = fc.array(fc.integer({ min: 1, max: 20 }), { minLength: 1 });

  async function play(steps, fates, delays) {
    let [origin] = start(ids, { fanOut: 2 });
    const viewers = new Map();
    const draining = new Set();
    let count = 0;
    cascade.delay = () => delays[count++ % delays.length];
    cascade.fate = () => fates[cascade.sent.length % 64];
    const actions = {
      watch: (node) =>
        void node.subscribe(origin).then(
          (nativeId) => viewers.set(node, nativeId),
          () => undefined,
        ),
      leave(node) {
        node.unsubscribe();
        viewers.delete(node);
      },
      move(node) {
        if (node === origin) return;
        node.publish();
        for (const other of cascade.nodes.values()) other.moveOrigin(node);
        origin.unpublish();
        origin = node;
      },
      fail({ engine, linkIds: [connectionId] }) {
        engine.emit({ type: 'connection-state', connectionId, state: 'failed' });
      },
      drain(node) {
        if (draining.size < 2 && draining.add(node)) node.handlers.drain({});
      },
      kill: (node) => node !== origin && cascade.kill(node),
    };
    for (const id of ids.slice(1, 6)) actions.watch(cascade.nodes.get(id));
    for (const { action, id, pause } of steps) {
      await pass(pause);
      if (cascade.nodes.has(id)) actions[action](cascade.nodes.get(id));
    }
    cascade.fate = () => undefined;
    await pass(30_000);
    cascade.expireLinks();
    await pass(30_000);

    const counts = { in: 0, out: 0 };
    for (const node of cascade.nodes.values()) {
      const children = await node.relays('out');
      if (viewers.has(node)) expect(cascade.routeOf(node, viewers.get(node))?.[0]).toBe(origin.id);
      if (draining.has(node) && node !== origin) expect(children).toEqual([]);
      const staying = children.filter(({ peerId }) => !draining.has(cascade.nodes.get(peerId)));
      expect(staying.length).toBeLessThanOrEqual(2);
      counts.out += children.length;
      counts.in += (await node.relays('in')).length;
    }
    expect(counts.in).toBe(counts.out);
    for (const node of cascade.nodes.values()) node.unsubscribe();
    origin.unpublish();
    await pass(60_000);
    expect([...cascade.nodes.values()].filter(sizeOf).map(({ id }) => id)).toEqual([]);
    expect(vi.getTimerCount()).toBe(0);
    cascade.close();
  }

  const property = fc.asyncProperty(fc.array(step, { maxLength: 15 }), fates, delays, play);
  await fc.assert(property, { numRuns: 25, seed: 1 });
}, 60_000);
