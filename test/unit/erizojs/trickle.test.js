import { pino } from 'pino';
import { afterEach, describe, expect, onTestFinished, test, vi } from 'vitest';
import { codecsOf } from '../../../lib/config/media.ts';
import { ErizoJs } from '../../../lib/erizojs/erizojs.ts';
import { CONNECTION_INFO } from '../controller/support/client.js';
import { FakeEngine } from '../controller/support/fake-engine.js';

const clientId = 'client';
const line = (address, { port = 5000, priority = 100, rest = '' } = {}) =>
  `candidate:f 1 UDP ${priority} ${address} ${port} typ host${rest}`;

let erizoJs;
afterEach(() => erizoJs.close());

/** One reserved connection on a fake engine, so that nothing is ever sent. */
function reserve(plan = { advertised: ['192.0.2.1'] }) {
  const logs = [];
  const told = [];
  let engine;
  erizoJs = new ErizoJs({
    erizoId: 'erizo',
    createEngine: (onEvent) => (engine = new FakeEngine(40_000, onEvent)),
    icePlan: () => plan,
    ffmpeg: { inputHosts: [] },
    controller: { notify: (method, params) => told.push({ method, ...params }) },
    log: pino({ level: 'debug' }, { write: (json) => logs.push(JSON.parse(json)) }),
  });
  const { handlers } = erizoJs;
  const stream = { streamId: 1, kinds: ['audio'], singlePC: true, codecs: codecsOf(undefined) };
  const { connectionId, mediaId } = handlers.publish({ clientId, ...stream });
  const ids = { clientId, connectionId };
  return {
    ...{ engine, logs, told, ids, mediaId },
    open: (candidates = [], add = []) =>
      handlers.negotiate({ ...ids, connection: { ...CONNECTION_INFO, candidates }, add }),
    send: (...all) => all.forEach((candidate) => handlers.candidate({ ...ids, candidate })),
    reached: () => engine.connections.get(1).candidates.map((each) => each.address ?? each),
  };
}

function open(plan) {
  const connection = reserve(plan);
  connection.open();
  return connection;
}

describe("a client's candidates", () => {
  test('reach the agent as strings or objects, and so does the end marker', () => {
    const { send, engine } = open();
    send(line('198.51.100.1'), {
      candidate: `a=${line('2001:DB8:0::2')}`,
      usernameFragment: 'user',
    });
    send({ candidate: '' });
    const shared = { foundation: 'f', priority: 100, port: 5000, type: 'host' };
    expect(engine.connections.get(1).candidates).toEqual([
      { ...shared, address: '198.51.100.1' },
      { ...shared, address: '2001:db8::2' },
      'end',
    ]);
  });

  test('wait for the first negotiation if they come early', () => {
    const connection = reserve();
    connection.send(line('198.51.100.2'), '');
    connection.open([{ candidate: line('198.51.100.1') }, { candidate: '' }]);
    expect(connection.reached()).toEqual(['198.51.100.1', '198.51.100.2', 'end']);
  });

  test('count once when sent twice, and not at all after their end', () => {
    const { send, reached } = open();
    send(line('198.51.100.1'), line('::ffff:198.51.100.1'), '', '', line('198.51.100.2'));
    expect(reached()).toEqual(['198.51.100.1', 'end']);
  });

  test('keep the higher priority of two for one address', () => {
    const { send, engine } = open();
    send(...[100, 50, 200, 150].map((priority) => line('198.51.100.1', { priority })));
    expect(engine.connections.get(1).candidates.map((each) => each.priority)).toEqual([100, 200]);
  });

  test('are passed over in silence if they are names, TCP or for RTCP', () => {
    const { send, reached, logs } = open();
    const usable = line('198.51.100.1');
    send(line('1f4712db-ea17-4bcf-a596-105139dfd8bf.local'), line('example.test'));
    send(usable.replace('UDP', 'tcp'), usable.replace(' 1 ', ' 2 '), usable.replace('host', 'new'));
    expect([reached(), logs]).toEqual([[], []]);
  });

  test.each([
    ['malformed', 'candidate:nonsense'],
    ['another ufrag', { candidate: line('198.51.100.9'), usernameFragment: 'past' }],
    ['another ufrag', line('198.51.100.9', { rest: ' generation 0 ufrag past' })],
    ['another ufrag', { candidate: '', usernameFragment: 'past' }],
    ['such an address', line('127.0.0.1')],
    ['such an address', line('198.51.100.9', { port: 53 })],
  ])('are dropped with three log lines at most, and the call goes on: %s, %j', (reason, bad) => {
    const { send, reached, logs } = open();
    send(...Array(100).fill(bad), line('198.51.100.1'));
    expect(reached()).toEqual(['198.51.100.1']);
    expect(logs.map((entry) => entry.reason)).toEqual(
      Array(3).fill(expect.stringContaining(reason)),
    );
  });

  test('are bounded, before the first negotiation and after it', () => {
    const connection = reserve();
    const many = Array.from({ length: 200 }, (_, n) => line('198.51.100.1', { priority: n + 1 }));
    connection.send(...many);
    expect(connection.logs[0].reason).toContain('Too many');
    connection.open();
    connection.send(...many, '');
    expect(connection.reached()).toEqual([...Array(32).fill('198.51.100.1'), 'end']);
  });

  test("do nothing to another client's connection, or to a closed one", () => {
    const { send, reached, ids } = open();
    erizoJs.handlers.candidate({ ...ids, clientId: 'other', candidate: '' });
    expect(reached()).toEqual([]);
    erizoJs.handlers['close-connection'](ids);
    expect(() => send('')).not.toThrow();
  });
});

test("a full agent's candidates are trickled, with the public address for its own", async () => {
  const gathering = { addresses: ['10.0.0.5'], minPort: 0, maxPort: 0 };
  const { open, engine, told } = reserve({ advertised: ['203.0.113.7'], gathering });
  expect(open().connection).toMatchObject({
    ice: { lite: false, options: ['trickle'] },
    candidates: [],
  });
  expect(engine.connections.get(1).options.gathering).toBe(gathering);
  const host = { foundation: '1', priority: 9, address: '10.0.0.5', port: 5000, type: 'host' };
  for (const candidate of [host, { ...host, address: '192.0.2.9', type: 'relay' }, undefined]) {
    engine.emit({ type: 'candidate', connectionId: 1, candidate });
  }
  await Promise.resolve();
  expect(told.map(({ candidate }) => candidate)).toEqual(
    [
      'candidate:1 1 udp 9 203.0.113.7 5000 typ host',
      'candidate:1 1 udp 9 192.0.2.9 5000 typ relay raddr 0.0.0.0 rport 9',
      '',
    ].map((candidate) => ({ candidate, usernameFragment: 'ufrag1' })),
  );
});

test('only its own client can close a connection, which ends its streams', async () => {
  const { engine, told, ids } = open();
  const close = erizoJs.handlers['close-connection'];
  close({ ...ids, clientId: 'other' });
  expect(engine.connections.size).toBe(1);
  expect([close(ids), close(ids)]).toEqual([{}, {}]);
  await Promise.resolve();
  expect(engine.connections.size).toBe(0);
  expect(told.map(({ method }) => method)).toEqual(['connection-closed', 'stream-ended']);
});

test('a refused stream is logged at debug level, by its code alone', () => {
  const { open, logs, mediaId } = reserve();
  open([], [{ mediaId, tracks: [{ kind: 'audio', mid: '0', codecs: [], extensions: [] }] }]);
  expect(logs).toMatchObject([{ level: pino.levels.values.debug, code: 'no-common-codec' }]);
  expect(logs[0]).not.toHaveProperty('err');
});

describe('an ICE restart', () => {
  const restart = ({ ids }, ufrag) =>
    erizoJs.handlers['restart-ice']({ ...ids, ice: { ufrag, pwd: 'n'.repeat(24) } }).connection;

  test('changes the credentials alone, and begins a new generation of candidates', () => {
    const connection = reserve();
    expect(() => restart(connection, 'next')).toThrow('The first negotiation needs');
    const first = connection.open([{ candidate: line('198.51.100.1') }, { candidate: '' }]);
    const second = restart(connection, 'next');
    expect(second.ice.ufrag).not.toBe(first.connection.ice.ufrag);
    expect(second.dtls).toEqual(first.connection.dtls);
    expect(second.candidates).toEqual(
      first.connection.candidates.map((each) => ({ ...each, usernameFragment: second.ice.ufrag })),
    );
    expect(restart(connection, 'next')).toEqual(second);

    connection.send({ candidate: line('198.51.100.2'), usernameFragment: 'user' });
    connection.send({ candidate: line('198.51.100.1'), usernameFragment: 'next' }, '');
    expect(connection.reached()).toEqual(['198.51.100.1', 'end', '198.51.100.1', 'end']);
  });

  test('is refused by name after 60 in a minute', () => {
    const clock = vi.spyOn(performance, 'now').mockReturnValue(0);
    onTestFinished(() => clock.mockRestore());
    const connection = open();
    for (let count = 0; count < 60; count++) restart(connection, `next${count}`);
    expect(() => restart(connection, 'more')).toThrow('at most 60 times a minute');
    clock.mockReturnValue(60_000);
    expect(restart(connection, 'more').ice.ufrag).toBeDefined();
  });
});

test('pending handshakes are bounded for each client and for the process', () => {
  const { engine } = reserve();
  const { handlers } = erizoJs;
  const stream = { kinds: ['audio'], singlePC: false, codecs: codecsOf(undefined) };
  let streamId = 1;
  const begin = (clientId) => {
    const { connectionId } = handlers.publish({ clientId, streamId: ++streamId, ...stream });
    handlers.negotiate({ clientId, connectionId, connection: CONNECTION_INFO, add: [] });
  };
  const fill = (clientId) => Array.from({ length: 256 }, () => begin(clientId));
  fill('first');
  expect(() => begin('first')).toThrow('A client can have at most 256 pending handshakes');
  engine.emit({ type: 'connection-state', connectionId: 1, state: 'connected' });
  begin('first');

  for (let count = 1; count < 16; count++) fill(`client${count}`);
  const full = 'A media process can have at most 4096 pending handshakes';
  // A newcomer's first few each displace the oldest of a client that has most.
  for (let count = 0; count < 8; count++) begin('modest');
  expect(engine.connections.size).toBe(4096 + 1); // One is connected.
  expect([2, 3].map((id) => engine.connections.has(id))).toEqual([false, true]);
  expect(() => begin('modest')).toThrow(full);
  expect(() => begin('first')).toThrow(full);

  handlers['release-client']({ clientId: 'modest' });
  handlers['release-client']({ clientId: 'first' });
  fill('last');
  expect(engine.connections.size).toBe(4096 - 7);
});
