import path from 'node:path';
import { describe, expect, onTestFinished, test } from 'vitest';
import { SqliteStore } from '../../../lib/nuve/sqlite/sqlite-store.ts';
import { writeProject } from '../config/support.js';
import { useNats } from './nats-support.js';

const nats = useNats();

/** Each gives a function that opens one more handle on the same, new store. */
const KINDS = {
  SQLite() {
    const file = path.join(writeProject({}), 'nuve.sqlite');
    return async (limits) => {
      const store = new SqliteStore(file, { limits });
      onTestFinished(() => store.close());
      return store;
    };
  },
  NATS() {
    const name = nats.newName();
    return async (limits) => (await nats.openStore({ name, limits })).store;
  },
};

const later = () => Date.now() + 3_600_000;
const idsOf = (rows) => rows.map(({ id }) => id);
/** Wildcards, separators and line ends of NATS, and SQL's quote. */
const AWKWARD = ['*', '>', 'a.b', 'a b\r\nPUB x 0', "'; --", '会議 🎥', 'x'.repeat(256), 'A', 'a'];

describe.each(Object.keys(KINDS))('a store on %s', (kind) => {
  const open = (limits) => KINDS[kind]()(limits);
  const openTwice = () => {
    const openOne = KINDS[kind]();
    return Promise.all([openOne(), openOne()]);
  };
  /** Runs `work` `count` times at once, on each of the stores in turn. */
  const race = (stores, count, work) =>
    Promise.all(Array.from({ length: count }, (_, n) => work(stores[n % 2], n)));

  test('keeps services and rooms in order, and a deleted service takes its own', async () => {
    const [store, other] = await openTwice();
    const services = ['z', 'a', 'm'].map((id) => ({ id, name: `${id} ñ`, key: `key ${id}` }));
    for (const service of services) await store.addService(service);
    const room = (id, serviceId) => ({ id, serviceId, name: 'same', isTest: false });
    const rooms = [room('9', 'z'), { ...room('1', 'z'), p2p: true, data: { a: [null] } }];
    for (const each of [...rooms, room('5', 'a'), room('7')]) await store.addRoom(each);

    expect(await other.listServices()).toEqual(services);
    expect(await other.getService('a')).toEqual(services[1]);
    expect(await other.listRooms('z')).toEqual(rooms);
    expect(await other.listRooms(undefined)).toEqual([room('7')]);
    expect((await other.listOwners()).sort()).toEqual(['a', 'z']);
    expect(await other.deleteService('z')).toEqual(rooms);
    expect(await store.deleteService('z')).toBeUndefined();
    expect([await store.getRoom('9'), await store.getRoom('5')]).toEqual([
      undefined,
      room('5', 'a'),
    ]);
    expect([await store.deleteRoom('5'), await other.deleteRoom('5')]).toEqual([true, false]);
  });

  test('finds the oldest room of a name, as rooms are renamed and deleted', async () => {
    const store = await open();
    await store.addRoom({ id: 'test', serviceId: 's', name: 'b', isTest: true });
    for (const [id, name] of ['1a', '2b', '3b']) await store.addRoom({ id, serviceId: 's', name });
    const found = async (name) => (await store.findRoom('s', name))?.id;
    expect([await found('a'), await found('b')]).toEqual(['1', '2']);
    await store.updateRoom('1', (room) => ({ ...room, name: 'b' }));
    expect([await found('a'), await found('b')]).toEqual([undefined, '1']);
    expect(idsOf(await store.listRooms('s'))).toEqual(['test', '1', '2', '3']);
    await store.deleteRoom('1');
    expect(await found('b')).toBe('2');
    expect(await store.findRoom('other', 'b')).toBeUndefined();
    expect(await store.updateRoom('1', (room) => room)).toBe(false);
    const asked = { id: 'new', serviceId: 's', name: 'testRoom', isTest: true };
    expect(await store.findOrAddRoom(asked)).toMatchObject({ id: 'test' });
  });

  test('takes any text as a name, and as nothing but that name', async () => {
    const store = await open();
    const expiresAt = later();
    for (const text of AWKWARD) {
      const room = { id: text, serviceId: text, name: text };
      expect(await store.findOrAddRoom(room)).toBe(room);
      expect(await store.addNonce({ serviceId: 's', value: text, expiresAt })).toBe(true);
      await store.putEviction({ id: text, roomId: 'r', username: text, expiresAt });
    }
    for (const text of AWKWARD) {
      expect(idsOf(await store.listRooms(text))).toEqual([text]);
      expect(await store.getEvictionId('r', text)).toBe(text);
      expect([await store.getService(text), await store.useToken(text)]).toEqual([
        undefined,
        undefined,
      ]);
    }
  });

  test('puts many in place of their namesakes, and none if a room would change service', async () => {
    const store = await open();
    const put = (name, rooms) => store.putAll([{ id: 's', name, key: 'k' }], rooms);
    await put('old', [{ id: '1', serviceId: 's', name: 'old' }]);
    await put(
      'new',
      ['2', '1'].map((id) => ({ id, serviceId: 's', name: 'new' })),
    );
    const refused = put(
      'refused',
      ['3', '1'].map((id) => ({ id, serviceId: 't', name: 'x' })),
    );
    await expect(refused).rejects.toMatchObject({ code: 'conflict' });
    expect(await store.listServices()).toMatchObject([{ name: 'new' }]);
    expect(await store.listRooms('s')).toMatchObject([{ id: '1', name: 'new' }, { id: '2' }]);
    expect(await store.listRooms('t')).toEqual([]);
  });

  test('gives a token as many uses as it has, however many race for them', async () => {
    const stores = await openTwice();
    const grant = { roomId: 'r', username: 'Zoë', role: 'viewer' };
    for (const uses of [1, 1, 1, 1, 1, 7]) {
      const token = { id: crypto.randomUUID(), serviceId: 's', grant, uses, expiresAt: later() };
      await stores[0].addToken(token);
      expect(await stores[1].getToken(token.id)).toEqual(token);
      const results = await race(stores, 12, (store) => store.useToken(token.id));
      expect(results.filter(Boolean)).toHaveLength(uses);
      expect(await stores[0].getToken(token.id)).toBeUndefined();
    }
    await stores[0].addToken({ id: 'expired', grant, uses: 1, expiresAt: Date.now() - 1 });
    expect(await stores[1].useToken('expired')).toBeUndefined();
  });

  test('accepts a nonce once for each service, and never once it has expired', async () => {
    const stores = await openTwice();
    const nonce = { serviceId: 's', value: 'v', expiresAt: later() };
    expect(await stores[0].hasNonce(nonce)).toBe(false);
    const results = await race(stores, 10, (store) => store.addNonce(nonce));
    expect(results.filter(Boolean)).toHaveLength(1);
    expect(await stores[1].hasNonce(nonce)).toBe(true);
    expect(await stores[0].addNonce({ ...nonce, serviceId: 't' })).toBe(true);
    expect(await stores[0].addNonce({ ...nonce, value: 'late', expiresAt: 1 })).toBe(false);
  });

  test.each([
    ['ids of their own', (n) => `room ${n}`],
    ['one id', () => 'room'],
  ])('makes one room for all who race with %s, and loses no change to it', async (_, idOf) => {
    const stores = await openTwice();
    const asked = Array.from({ length: 8 }, (_, n) => ({ id: idOf(n), name: 'a', data: [] }));
    const found = await race(stores, 8, (store, n) => store.findOrAddRoom(asked[n]));
    const [{ id }] = found;
    expect(new Set(idsOf(found)).size).toBe(1);
    expect(found.filter((room, n) => room === asked[n])).toHaveLength(1);

    const append = (n) => (room) => ({ ...room, name: `name ${n % 3}`, data: [...room.data, n] });
    await race(stores, 8, (store, n) => store.updateRoom(id, append(n)));
    const [room, ...others] = await stores[0].listRooms(undefined);
    expect([room.data.sort(), others]).toEqual([[0, 1, 2, 3, 4, 5, 6, 7], []]);
    expect(await stores[1].findRoom(undefined, room.name)).toMatchObject({ id });
  });

  test('gives a recording to one of those who claim it, and lists it while it is open', async () => {
    const stores = await openTwice();
    const [store] = stores;
    await store.addRecording({ info: { id: 1, state: 'recording' }, roomId: 'a' });
    await store.addRecording({ info: { id: 2, state: 'interrupted' }, roomId: 'b' });
    const claim = (holder) => (old) => (old.holder ? undefined : { ...old, holder });
    const claimed = await race(stores, 6, (each, n) => each.updateRecording(1, claim(`h${n}`)));
    expect(claimed.filter(Boolean)).toEqual([await store.getRecording(1)]);
    expect(await store.listOpenRecordings('b')).toMatchObject([{ info: { id: 2 } }]);
    await store.updateRecording(2, (old) => ({ ...old, info: { id: 2, state: 'finished' } }));
    expect(await store.listOpenRecordings()).toMatchObject([{ info: { id: 1 } }]);
    expect(await store.listRecordings('b', 5)).toMatchObject([{ info: { state: 'finished' } }]);
    expect(await store.updateRecording(3, claim('h'))).toBeUndefined();
  });

  test('is unavailable once it is closed', async () => {
    const store = await open();
    await store.close();
    await expect(store.getRoom('r')).rejects.toMatchObject({ code: 'unavailable' });
  });

  describe('limits', () => {
    const limits = { services: 1, rooms: 1, tokens: 1, nonces: 1 };
    const grant = { roomId: 'r', username: 'u', role: 'r' };

    test.each(['addRoom', 'addToken', 'addNonce'])(
      "%s is held to each service's own",
      async (add) => {
        const store = await open(limits);
        const expiresAt = Date.now() + 3_600_000;
        const row = (id, serviceId) => ({
          id,
          value: id,
          name: id,
          serviceId,
          grant,
          uses: 1,
          expiresAt,
        });
        await store[add](row('1', 'a'));
        await expect(store[add](row('2', 'a'))).rejects.toMatchObject({ code: 'limit' });
        await store[add](row('2', 'b'));
      },
    );

    test("the options of a service's rooms are bounded in bytes, together", async () => {
      const store = await open({ roomBytes: 100 });
      // 51 bytes of JSON.
      const room = (id, serviceId = 'a') => ({ id, name: id, serviceId, data: 'ñ'.repeat(20) });
      const refused = (change) => expect(change).rejects.toMatchObject({ code: 'limit' });
      await store.addRoom(room('1'));
      await refused(store.addRoom(room('2')));
      await store.addRoom(room('3', 'b'));
      await store.updateRoom('1', (old) => ({ ...old, data: '' }));
      await store.addRoom(room('2'));
      await refused(store.updateRoom('1', () => room('1')));
      await store.deleteRoom('2');
      expect(await store.updateRoom('1', () => room('1'))).toBe(true);
    });

    test('what is deleted makes way', async () => {
      const store = await open(limits);
      const service = (id) => ({ id, name: id, key: id });
      await store.putAll([service('a')], [{ id: '1', name: 'a', serviceId: 'a' }]);
      await expect(store.addService(service('b'))).rejects.toMatchObject({ code: 'limit' });
      await store.deleteRoom('1');
      await store.addRoom({ id: '2', name: 'a', serviceId: 'a' });
      await store.deleteService('a');
      await store.addService(service('b'));
      expect(await store.listOwners()).toEqual([]);
    });
  });

  test('evictions are bounded for each service, and expired ones make way', async () => {
    const store = await open({ evictions: 2 });
    const evict = (username, serviceId = 'a', expiresAt = Date.now() + 60_000) =>
      store.putEviction({ id: 'id', serviceId, roomId: serviceId, username, expiresAt });
    await evict('expired', 'a', 1);
    for (const name of ['one', 'two', 'two']) await evict(name);
    await expect(evict('three')).rejects.toThrow('at most 2 recent evictions');
    await evict('three', 'b');
    const found = ['expired', 'one', 'three'].map((name) => store.getEvictionId('a', name));
    expect(await Promise.all(found)).toEqual([undefined, 'id', undefined]);
  });

  test("a service's oldest finished recording makes way, and an open one never", async () => {
    const store = await open({ recordings: 3 });
    const add = (id, state, serviceId = 'a') =>
      store.addRecording({ info: { id, state }, serviceId, roomId: serviceId });
    const ids = async (count) =>
      (await store.listRecordings('a', count)).map(({ info }) => info.id);
    await store.addService({ id: 'a', name: 'a', key: 'a' });
    await add(1, 'recording');
    await add(9, 'finished');
    await add(3, 'finished');
    await add(4, 'recording');
    expect([await ids(10), await ids(2)]).toEqual([
      [1, 3, 4],
      [3, 4],
    ]);
    await add(5, 'interrupted');
    await expect(add(6, 'recording')).rejects.toThrow('at most 3 unfinished recordings');
    await expect(add(1, 'recording', 'b')).rejects.toMatchObject({ code: 'conflict' });
    await add(6, 'recording', 'b');
    await store.deleteService('a');
    expect(await store.listOpenRecordings()).toMatchObject([{ info: { id: 6 } }]);
  });
});
