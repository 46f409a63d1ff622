import { chmodSync, copyFileSync, existsSync, readdirSync, readFileSync } from 'node:fs';
import { statSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import Sqlite from 'better-sqlite3';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { openDatabase } from '../../../lib/nuve/sqlite/database.ts';
import { MIGRATIONS } from '../../../lib/nuve/sqlite/migrations.ts';
import { SqliteStore } from '../../../lib/nuve/sqlite/sqlite-store.ts';
import { writeProject } from '../config/support.js';

const id = (digit) => digit.repeat(24);
const newFile = () => path.join(writeProject({}), 'nuve.sqlite');
const fixture = (version) =>
  path.join(import.meta.dirname, `../../fixtures/store-v${version}/nuve.sqlite`);

function copyOfVersion(version) {
  const file = newFile();
  copyFileSync(fixture(version), file);
  return file;
}

function closing(resource) {
  onTestFinished(() => resource.close());
  return resource;
}

describe('a database of an earlier run', () => {
  test.each([1, 2, 3])('opens whole from version %i', async (version) => {
    const store = closing(new SqliteStore(copyOfVersion(version), { limits: { rooms: 2 } }));
    const serviceId = id('a');
    expect(await store.listServices()).toEqual([
      { id: id('b'), name: 'empty', key: '12345' },
      { id: serviceId, name: 'tienda ñ', key: 'clé:1' },
    ]);
    const options = {
      p2p: true,
      mediaConfiguration: 'VP9_AND_OPUS',
      data: { a: ['<b>', 1, null] },
    };
    expect(await store.listRooms(serviceId)).toEqual([
      { id: id('2'), serviceId, name: '会議 🎥', isTest: false, ...options },
      { id: id('1'), serviceId, name: 'testRoom', isTest: true },
    ]);
    // The superservice of data-v1.
    expect(await store.listRooms('0123456789abcdef01234567')).toMatchObject([{ name: 'standup' }]);
    const expiresAt = Date.UTC(2200, 0);
    const grant = { roomId: id('1'), username: 'Zoë', role: 'viewer' };
    const token = { id: id('c'), serviceId, grant, uses: 489, expiresAt };
    expect(await store.useToken(id('c'))).toEqual(token);
    expect(await store.addNonce({ serviceId, value: 'mauth used', expiresAt })).toBe(false);
    await expect(store.addRoom({ id: 'x', serviceId, name: 'x' })).rejects.toThrow('at most 2');
    expect(await store.getEvictionId(id('2'), 'Zoë')).toBe(version === 1 ? undefined : id('e'));
    await store.putEviction({ id: 'new', serviceId, roomId: id('2'), username: 'Zoë', expiresAt });
    expect(await store.getEvictionId(id('2'), 'Zoë')).toBe('new');
    const recordings = await store.listRecordings(id('2'), 10);
    const file = { part: 1, path: '/data/recordings/7.mkv', durationMs: 1500, bytes: 9000 };
    expect(recordings).toMatchObject(
      version < 3 ? [] : [{ serviceId, info: { id: 7, files: [file] } }],
    );
    await store.addRecording({ info: { id: 8, state: 'recording' }, serviceId, roomId: id('2') });
    expect(await store.listOpenRecordings()).toMatchObject([{ info: { id: 8 } }]);
  });

  test('gets the schema of a new one, and the current version has a fixture', () => {
    const schemaOf = (file) =>
      closing(openDatabase(file)).prepare('SELECT sql FROM sqlite_schema ORDER BY name').all();
    expect(schemaOf(copyOfVersion(1))).toEqual(schemaOf(newFile()));
    expect(existsSync(fixture(MIGRATIONS.length))).toBe(true);
  });

  test('has all of its migrations or none', () => {
    const file = copyOfVersion(1);
    const next = [...MIGRATIONS, 'ALTER TABLE rooms ADD extra INTEGER DEFAULT 7'];
    expect(() => openDatabase(file, [...next, 'DROP TABLE missing'])).toThrow('no such table');
    openDatabase(file, next).close();
    const database = closing(openDatabase(file, next));
    expect(database.prepare('SELECT extra FROM rooms').pluck().all()).toEqual([7, 7, 7]);
  });

  test('becomes private, as a new one is, with its log', async () => {
    const restored = copyOfVersion(1);
    chmodSync(restored, 0o644);
    for (const file of [restored, newFile()]) {
      await closing(new SqliteStore(file)).addService({ id: 's', name: 's', key: 'k' });
      const modes = ['', '-wal', '-shm'].map((suffix) => statSync(file + suffix).mode & 0o777);
      expect(modes).toEqual([0o600, 0o600, 0o600]);
    }
  });
});

describe('a file is refused and left as it is', () => {
  const change = (sql) => (file) => new Sqlite(file).exec(sql).close();
  const rewrite = (edit) => (file) => writeFileSync(file, edit(readFileSync(file)));

  function crashAfterUpgrade(file) {
    const live = copyOfVersion(1);
    closing(new Sqlite(live)).pragma('user_version = 999');
    for (const suffix of ['', '-wal', '-shm']) copyFileSync(live + suffix, file + suffix);
  }

  test.each([
    ['a newer version', change('PRAGMA user_version = 999'), 'newer erizo-one (format 999)'],
    ['a newer version that is still in the log', crashAfterUpgrade, 'newer'],
    ["another program's", change('PRAGMA application_id = 0'), 'another program'],
    ['no database', rewrite(() => 'text'.repeat(200)), 'is damaged'],
    ['cut short', rewrite((bytes) => bytes.subarray(0, bytes.length / 2)), 'is damaged'],
    ['overwritten in part', rewrite((bytes) => bytes.fill(7, 12_288, 16_384)), 'is damaged'],
  ])('if it is %s', (_, spoil, cause) => {
    const file = copyOfVersion(1);
    spoil(file);
    // SQLite rebuilds the -shm file, which holds no data.
    const contents = () =>
      readdirSync(path.dirname(file))
        .filter((name) => !name.endsWith('-shm'))
        .map((name) => path.join(path.dirname(file), name))
        .map((each) => [each, statSync(each).mode, readFileSync(each, 'base64')]);
    const before = contents();
    expect(() => new SqliteStore(file)).toThrow(cause);
    expect(() => new SqliteStore(file)).toThrow(file);
    expect(contents()).toEqual(before);
  });
});

test('expired rows leave the file long before a limit', async () => {
  vi.useFakeTimers({ now: 0 });
  onTestFinished(() => vi.useRealTimers());
  const file = newFile();
  const grant = { roomId: 'r', username: 'u', role: 'r' };
  const store = closing(new SqliteStore(file));
  for (const value of ['1', '2', '3']) {
    vi.advanceTimersByTime(10);
    const row = {
      id: value,
      value,
      serviceId: value,
      grant,
      uses: 1,
      expiresAt: Date.now() + 10,
    };
    await Promise.all([store.addToken(row), store.addNonce(row)]);
  }
  const query = 'SELECT id FROM tokens UNION ALL SELECT value FROM nonces';
  expect(closing(new Sqlite(file)).prepare(query).pluck().all()).toEqual(['3', '3']);
});
