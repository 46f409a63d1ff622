import { afterEach, beforeEach, describe, expect, test, vi } from 'vitest';
import { Link, Resumptions } from '../../../lib/controller/resumptions.ts';
import { Network } from './network.js';

const LOST = 'The connection to the server was lost';
const MIB = 1024 * 1024;
const pass = (ms) => vi.advanceTimersByTimeAsync(ms);

let network;
beforeEach(() => {
  vi.useFakeTimers();
  network = new Network();
});
afterEach(() => vi.useRealTimers());

describe('a dead socket', () => {
  const unnoticed = { tellsClient: false, tellsServer: false };

  test('is replaced within 9 s, and a quiet one that works never is', async () => {
    const { client } = await network.join();
    await pass(120_000);
    expect(client.events).toEqual([]);
    network.wire.cut(unnoticed);
    await pass(9000);
    expect(client.events).toEqual(['interrupted', 'resumed']);
    expect(network.wires[0].server.readyState).toBe(3);
  });

  test('is replaced within 4 s of a probe, however many follow', async () => {
    const { client } = await network.join();
    network.wire.cut(unnoticed);
    for (let step = 0; step < 8; step++) {
      client.signalling.probe();
      await pass(500);
    }
    expect(client.events).toEqual(['interrupted', 'resumed']);
  });

  test('ends a session that cannot resume, but only after 25 s', async () => {
    const { client } = await network.join({ recover: false });
    network.isDark = true;
    await pass(24_000);
    expect(client.events).toEqual([]);
    await pass(2000);
    expect(client.events).toEqual([`${LOST}: it has stopped answering`]);
  });

  test('is not what a tab has when it wakes to its overdue timers', async () => {
    const { client } = await network.join();
    vi.setSystemTime(Date.now() + 3_600_000);
    await pass(10_000);
    expect(client.events).toEqual([]);
  });

  test('is given longer each time, so that a very slow network gets through', async () => {
    const { client, session } = await network.join();
    network.latency = { up: 2500, down: 2500 };
    await pass(40_000);
    session.tell('late');
    await pass(20_000);
    expect([client.data, session.isClosed]).toEqual([['late'], false]);
  });
});

test('a request outwaits a blackout longer than its timeout', async () => {
  const { client, session } = await network.join();
  network.isDark = true;
  const reply = client.send('hello');
  await pass(25_000);
  network.isDark = false;
  await pass(25_000);
  expect([await reply, session.data]).toEqual([{}, ['hello']]);
});

describe('a session ends', () => {
  test.each([1000, 1001, 1005])('at once when its client closes with %i', async (code) => {
    const { session } = await network.join();
    network.wire.closeServer(code);
    expect(session.isClosed).toBe(true);
  });

  test('at once when a socket breaks that did not ask to recover', async () => {
    const { client, session } = await network.join({ recover: false });
    network.wire.cut();
    await pass(0);
    expect([session.isClosed, client.events]).toEqual([true, [LOST]]);
  });

  test('30 s after its socket broke, and a later resume is told so', async () => {
    const { client, session } = await network.join();
    network.isRefusing = true;
    network.wire.cut();
    await pass(29_900);
    expect(session.isClosed).toBe(false);
    await pass(200);
    expect(session.isClosed).toBe(true);
    network.isRefusing = false;
    await pass(1000);
    expect(client.events).toEqual(['interrupted', `${LOST}: The session has ended`]);
  });

  test('within a minute of its client vanishing, who gives up after two', async () => {
    const { client, session } = await network.join();
    network.isDark = true;
    await pass(60_000);
    expect(session.isClosed).toBe(true);
    await pass(70_000);
    expect(client.events).toEqual(['interrupted', `${LOST}: no answer for 120 s`]);
    await pass(100);
    expect(vi.getTimerCount()).toBe(0);
  });

  test('for good when it is evicted while suspended', async () => {
    const { client, session } = await network.join();
    network.wire.cut();
    session.channel.close('Evicted');
    await pass(1000);
    expect(client.events).toEqual(['interrupted', `${LOST}: The session has ended`]);
  });

  test('with its socket if its join was still under way when the server stopped', async () => {
    network.server.resumptions.close();
    const { session } = await network.join();
    network.wire.cut();
    expect(session.isClosed).toBe(true);
  });

  test('with no resume when the server is stopping', async () => {
    const { client } = await network.join();
    network.wire.server.close(1001, 'The server is stopping');
    await pass(1000);
    expect([client.events, network.wires.length]).toEqual([[`${LOST}: The server is stopping`], 1]);
  });
});

describe('more than can be kept', () => {
  const chunk = 'x'.repeat(60_000);

  test('ends a suspended session', async () => {
    const { session } = await network.join();
    network.wire.cut();
    for (let count = 0; count < 69; count++) session.tell(chunk);
    expect(session.isClosed).toBe(false);
    session.tell(chunk);
    expect(session.isClosed).toBe(true);
  });

  test('ends the wait of a client', async () => {
    const { client } = await network.join();
    network.wire.cut();
    await pass(0);
    await Promise.allSettled(Array.from({ length: 70 }, () => client.send(chunk)));
    expect(client.events.at(-1)).toBe(`${LOST}: more than 4 MiB of messages waited for it`);
  });

  test('does no harm if it arrives, and forbids a resume if it does not', async () => {
    const { client, session } = await network.join();
    const flood = () => Array.from({ length: 100 }, () => session.tell(chunk));
    flood();
    await pass(100);
    network.wire.cut();
    await pass(1000);
    expect([client.data.length, client.events]).toEqual([100, ['interrupted', 'resumed']]);
    flood();
    network.wire.cut();
    await pass(1000);
    expect(client.events.at(-1)).toBe(`${LOST}: The messages to resume from are no longer kept`);
  });

  test('by all sessions together costs only those that hold much', async () => {
    const joined = [];
    for (let count = 0; count < 24; count++) joined.push((await network.join()).session);
    for (const wire of network.wires) wire.cut();
    const [modest, ...greedy] = joined;
    for (const session of greedy) for (let count = 0; count < 50; count++) session.tell(chunk);
    modest.tell('x'.repeat(30_000));
    expect(greedy.filter(({ isClosed }) => !isClosed)).toHaveLength(Math.floor((64 * MIB) / 3e6));
    expect(modest.isClosed).toBe(false);
  });

  test('in suspended sessions ends the one that has waited longest', () => {
    const ended = [];
    const resumptions = new Resumptions();
    const log = { info: vi.fn() };
    for (let number = 0; number < 10_002; number++) {
      const line = { send: () => undefined };
      let channel;
      const accept = (given) => ((channel = given), { close: () => ended.push(number) });
      const link = new Link(line, { controller: { accept }, resumptions, log });
      channel.allowResume();
      link.onClosed(line, false);
    }
    expect(ended).toEqual([0, 1]);
    expect(log.info.mock.calls[0][0].reason).toMatch('limit of 10000 suspended sessions');
  });
});

test('a resume carries over a pause in reading', async () => {
  const { session } = await network.join();
  session.channel.setPaused(true);
  network.wire.cut();
  await pass(1000);
  expect([network.wires.length, network.wire.server.isPaused]).toEqual([2, true]);
});

describe('a server that is away', () => {
  test.each([3, 20, 110])('for %i s is found within 1 s, with few sockets', async (seconds) => {
    const isServerUp = vi.fn(async () => !network.isRefusing);
    network.isRefusing = true;
    const opened = vi.fn();
    void network.connect({ isServerUp, persistent: true }).signalling.opened.then(opened);
    await pass(seconds * 1000);
    network.isRefusing = false;
    await pass(1000);
    expect(opened).toHaveBeenCalled();
    expect(network.wires.length).toBeLessThanOrEqual(10);
    expect(isServerUp.mock.calls[0][0]).toBe('https://server.test/healthz');
  });

  test('is still found if its health cannot be asked', async () => {
    const isServerUp = () => Promise.reject(new TypeError('Blocked'));
    const { client } = await network.join({ isServerUp });
    network.isRefusing = true;
    network.wire.cut();
    await pass(5000);
    network.isRefusing = false;
    await pass(12_000);
    expect(client.events).toEqual(['interrupted', 'resumed']);
  });

  test('is not tried again by a first connection, nor after leaving', async () => {
    network.isRefusing = true;
    const first = network.connect();
    const leaver = network.connect({ persistent: true });
    await pass(3000);
    leaver.signalling.close(new Error('Left'));
    await pass(100);
    expect(first.events).toEqual(['Cannot reach the server at wss://server.test/signalling']);
    expect([leaver.events, vi.getTimerCount()]).toEqual([[], 0]);
  });
});
