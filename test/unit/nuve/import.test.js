import { existsSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { beforeEach, expect, test } from 'vitest';
import { importFiles } from '../../../lib/cli/import.ts';
import { openNuveState, openStore } from '../../../lib/cli/store.ts';
import { loadConfigFromOptions } from '../../../lib/config/options.ts';
import { writeProject } from '../config/support.js';

const id = (digit) => digit.repeat(24);
const oid = (digit) => ({ $oid: id(digit) });
const lines = (...records) => records.map((each) => `${JSON.stringify(each)}\n`).join('');

const TEXT = 'a "}" ñ \\';
const RELAXED = { seats: 3, at: { $date: '2020-01-02T03:04:05Z' }, by: oid('9'), text: TEXT };
const CANONICAL = {
  ...RELAXED,
  seats: { $numberInt: '3' },
  at: { $date: { $numberLong: '1577934245000' } },
};
const TEST_ROOM = { _id: oid('2'), name: 'testRoom' };
const SUPER = { _id: oid('a'), name: 'superService', key: '26891', rooms: [] };
const shop = (data) => ({
  _id: oid('b'),
  name: 'shop',
  key: 'S3CRET',
  rooms: [{ _id: oid('1'), name: 'new name', p2p: true, data }, TEST_ROOM],
  testRoom: TEST_ROOM,
  testToken: { _id: oid('8') },
});
const ROOMS = [
  { _id: oid('1'), name: 'old name', mediaConfiguration: 'default', erizoControllerId: oid('7') },
  TEST_ROOM,
  { _id: oid('3'), name: "a deleted service's" },
];

let folder, dataDir;
beforeEach(() => {
  folder = writeProject({});
  dataDir = path.join(folder, 'data');
});

function importTexts(...texts) {
  const files = texts.map((text, index) => {
    const file = path.join(folder, `${index}.json`);
    writeFileSync(file, text);
    return file;
  });
  return importFiles({ dataDir }, files);
}

async function stored() {
  const store = await openStore(dataDir);
  const contents = { services: await store.listServices(), rooms: await store.listRooms(id('b')) };
  await store.close();
  return contents;
}

test.each([
  ['JSON lines', RELAXED, (records) => lines(...records)],
  ['an array', CANONICAL, (records) => JSON.stringify(records)],
  ['a pretty array', RELAXED, (records) => JSON.stringify(records, null, '\t')],
  ['pretty', CANONICAL, (all) => all.map((each) => JSON.stringify(each, null, 1)).join('\r\n')],
  ['UTF-16', RELAXED, (records) => Buffer.from(`\ufeff${lines(...records)}`, 'utf16le')],
])('an export as %s keeps its ids and keys, however often it is read', async (_, data, write) => {
  const texts = [write(ROOMS), write([SUPER, shop(data)])];
  await importTexts(...texts);
  expect(await importTexts(...texts)).toEqual([
    expect.stringContaining('Imported 2 services and 2 rooms'),
    'Left out 1 room that no service lists.',
    expect.stringContaining(`To keep ${id('a')} as the superservice`),
  ]);
  const plain = { seats: 3, at: '2020-01-02T03:04:05.000Z', by: id('9'), text: TEXT };
  const options = { p2p: true, mediaConfiguration: 'default', data: plain };
  expect(await stored()).toEqual({
    services: [
      { id: id('a'), name: 'superService', key: '26891' },
      { id: id('b'), name: 'shop', key: 'S3CRET' },
    ],
    rooms: [
      { id: id('1'), serviceId: id('b'), name: 'new name', isTest: false, ...options },
      { id: id('2'), serviceId: id('b'), name: 'testRoom', isTest: true },
    ],
  });
});

test('a later export updates what it has, and deletes nothing', async () => {
  await importTexts(lines(shop()));
  await importTexts(lines({ ...shop(), key: 'new', rooms: [{ _id: oid('1'), name: 'newer' }] }));
  expect(await stored()).toMatchObject({
    services: [{ key: 'new' }],
    rooms: [{ name: 'newer' }, { name: 'testRoom' }],
  });
});

test.each([
  ['{"key":S3CRET}', 'Not valid JSON'],
  ['{"key":"S3CRET', 'Not valid JSON'],
  ['_id,name,key', 'Expected a JSON object'],
  ['[', 'ends before its array'],
  [{ ...shop(), _id: 'x' }, 'Invalid service: _id'],
  [{ ...shop(), key: ['S3CRET'] }, 'Invalid service: key'],
  [{ ...shop(), rooms: [{ _id: oid('1') }] }, 'rooms.0.name'],
  [{ _id: oid('1'), userName: 'a token' }, 'Invalid room: name'],
  [{ ...shop(), _id: oid('a') }, 'comes twice'],
  [shop(), 'also in another service'],
])('a bad record is named by its line, and nothing is written (%#)', async (bad, cause) => {
  const good = lines({ ...SUPER, rooms: [TEST_ROOM] });
  const text = `${good}\n${typeof bad === 'string' ? bad : JSON.stringify(bad)}`;
  const { message } = await importTexts(text).catch((error) => error);
  expect(message).toContain('0.json, line 3 (record 2): ');
  expect(message).toContain(cause);
  expect(message).not.toContain('S3CRET');
  expect(existsSync(dataDir)).toBe(false);
});

test('a clash with the database undoes the whole import', async () => {
  await importTexts(lines(shop()));
  const before = await stored();
  const clash = lines({ ...shop(), key: 'new', rooms: [] }, { ...SUPER, rooms: [TEST_ROOM] });
  await expect(importTexts(clash)).rejects.toThrow(`Room ${id('2')} belongs to another service`);
  expect(await stored()).toEqual(before);
});

test('rooms alone, and a missing file, are refused with the cause', async () => {
  await expect(importTexts(lines(...ROOMS))).rejects.toThrow('Found no services');
  await expect(importFiles({ dataDir }, [`${folder}/gone`])).rejects.toThrow(/gone.*ENOENT/);
});

test('a demo serves what was imported, and has a store apart for its own rooms', async () => {
  await importTexts(lines(shop()));
  const state = await openNuveState(await loadConfigFromOptions({ demo: true, dataDir }), console);
  expect(await state.store.listRooms(id('b'))).toHaveLength(2);
  expect(await state.demoStore.listRooms(id('b'))).toEqual([]);
  await state.close();
});
