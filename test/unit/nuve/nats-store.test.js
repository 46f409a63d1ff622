import { jetstreamManager } from '@nats-io/jetstream';
import { Kvm } from '@nats-io/kv';
import { expect, onTestFinished, test, vi } from 'vitest';
import { requireSoundReplicas } from '../../../lib/nuve/nats/bucket.ts';
import { inBatches } from '../../../lib/nuve/nats/rows.ts';
import { startNats } from '../support/nats.js';
import { useNats } from './nats-support.js';
import { startNuve } from './support.js';

const nats = useNats();
const PATIENCE = { timeout: 15_000 };
const grant = { roomId: 'r', username: 'u', role: 'viewer' };
const token = (id, expiresAt = Date.now() + 3_600_000) => ({ id, grant, uses: 1, expiresAt });

async function keysIn({ connection, name }, table) {
  const { streams } = await jetstreamManager(connection);
  const { state } = await streams.info(`KV_${name}_${table}`, { subjects_filter: '>' });
  return Object.keys(state.subjects)
    .map((subject) => subject.split('.')[2])
    .sort();
}

test('a bucket of a newer format is refused and left as it is', async () => {
  const { connection, name } = await nats.openStore();
  const bucket = await new Kvm(connection).open(`${name}_rooms`);
  await bucket.put('format', '2');
  await expect(nats.openStore({ name })).rejects.toThrow('newer erizo-one (format 2)');
  expect((await bucket.get('format')).string()).toBe('2');
});

test('replicas are refused on a lone server, and on one that would not keep a token single', async () => {
  expect(() => requireSoundReplicas(3, '2.9.10')).toThrow('Use 2.10 or later');
  for (const version of ['2.10.0', '2.12.1', '3.0.0']) requireSoundReplicas(3, version);
  await expect(nats.openStore({ replicas: 3 })).rejects.toThrow('cluster.replicas');
});

test('what is spent, renamed or deleted leaves no key behind', async () => {
  const opened = await nats.openStore();
  const { store } = opened;
  await store.addToken(token('t'));
  await store.useToken('t');
  await store.addRoom({ id: 'r', name: 'a' });
  await Promise.all(
    ['b', 'c', 'd'].map((name) => store.updateRoom('r', (old) => ({ ...old, name }))),
  );
  expect(await keysIn(opened, 'rooms')).toEqual(['format', 'link', 'row']);
  await store.deleteRoom('r');
  expect([await keysIn(opened, 'rooms'), await keysIn(opened, 'tokens')]).toEqual([
    ['format'],
    ['format'],
  ]);
});

test('expired rows are swept as others are added, long before a limit', async () => {
  const opened = await nats.openStore();
  await opened.store.addToken(token('lasting'));
  const expired = Array.from({ length: 998 }, (_, n) => token(`${n}`, 1));
  await inBatches(expired, (each) => opened.store.addToken(each));
  expect(await keysIn(opened, 'tokens')).toHaveLength(1000);
  await opened.store.addToken(token('last'));
  await expect.poll(() => keysIn(opened, 'tokens'), PATIENCE).toEqual(['format', 'row', 'row']);
});

test('a start drops what a failed node left in mid-write, and counts the rest', async () => {
  const opened = await nats.openStore();
  const { store, connection, name } = opened;
  vi.useFakeTimers({ toFake: ['Date'], now: 0 });
  await store.addRoom({ id: 'r', name: 'old' }).finally(() => vi.useRealTimers());
  const bucket = await new Kvm(connection).open(`${name}_rooms`);
  await bucket.put('row.removed', '');
  await bucket.put('link.list.abandoned.1', '0');
  await bucket.put('link.list.underway.1', String(Date.now()));

  const { store: next } = await nats.openStore({ name, limits: { rooms: 1 } });
  expect(await keysIn(opened, 'rooms')).toEqual(['format', 'link', 'link', 'row']);
  expect(await next.listRooms(undefined)).toMatchObject([{ id: 'r' }]);
  await expect(next.addRoom({ id: 's', name: 's' })).rejects.toMatchObject({ code: 'limit' });
  await store.deleteRoom('r');
  await next.addRoom({ id: 's', name: 's' });
});

test('a token and its join cost the same few requests, however many came before', async () => {
  const { store, connection } = await nats.openStore();
  const nuve = startNuve({ store });
  const { roomId } = await nuve['create-room']({ name: 'a' });
  const costs = new Set();
  for (let n = 0; n < 30; n++) {
    await nuve['create-room']({ name: `other ${n}` });
    const before = connection.stats().outMsgs;
    const { token } = await nuve['create-token']({ ...grant, roomId, host: 'a', secure: false });
    await nuve['redeem-token']({ token, passFor: `client${n}` });
    costs.add(connection.stats().outMsgs - before);
  }
  expect([...costs]).toEqual([8]);
});

test('it is unavailable while the bus is down, and has lost nothing after a crash of the bus', async () => {
  const server = await startNats();
  onTestFinished(() => server.close());
  let isConnected = true;
  const { store, connection } = await nats.openStore({ server, isConnected: () => isConnected });
  await store.addRoom({ id: 'r', name: 'a' });
  for (const id of ['spent', 'unspent']) await store.addToken(token(id));
  await store.useToken('spent');

  await server.stop();
  isConnected = false;
  await expect(store.useToken('unspent')).rejects.toMatchObject({
    code: 'unavailable',
    message: "The cluster's bus is down",
  });
  await server.start();
  isConnected = true;
  await vi.waitFor(() => connection.rtt(), PATIENCE);
  await vi.waitFor(() => store.getRoom('r'), PATIENCE);
  expect(await store.findRoom(undefined, 'a')).toMatchObject({ id: 'r' });
  expect([await store.useToken('spent'), await store.useToken('unspent')]).toMatchObject([
    undefined,
    { id: 'unspent' },
  ]);
});

test('a bucket that the bus has lost is reported, and made again', async () => {
  const onFault = vi.fn();
  const { store, connection, name } = await nats.openStore({ onFault });
  await (await new Kvm(connection).open(`${name}_tokens`)).destroy();
  await expect(store.addToken(token('t'))).rejects.toMatchObject({ code: 'unavailable' });
  expect(onFault.mock.calls[0][0].message).toContain('stream not found');
  await vi.waitFor(() => store.addToken(token('t')), PATIENCE);
  expect(await store.useToken('t')).toMatchObject({ id: 't' });
});
