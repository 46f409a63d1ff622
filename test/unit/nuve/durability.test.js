// Real servers on real folders.
import { execFileSync } from 'node:child_process';
import { chmodSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { expect, test } from 'vitest';
import { checkDataFolder } from '../../../lib/cli/doctor/data-folder.ts';
import { openStore } from '../../../lib/cli/store.ts';
import { ensureSuperservice } from '../../../lib/cli/superservice.ts';
import { sign } from '../../../lib/nuve/token.ts';
import { writeProject } from '../config/support.js';
import { eventually, startErizo } from '../server/support/erizo.js';

async function newFolder() {
  const dataDir = writeProject({});
  const { id, key } = await ensureSuperservice(dataDir);
  const basic = `Basic ${btoa(`${id}:${key}`)}`;
  const time = Date.now();
  const mauth =
    `MAuth mauth_signature_method=HMAC_SHA1,mauth_serviceid=${id},mauth_cnonce=1,` +
    `mauth_timestamp=${time},mauth_signature=${sign(`${time},1`, key)}`;

  async function start() {
    const server = await startErizo('--data-dir', dataDir);
    async function call(line, body, authorization = basic) {
      const [method, route] = line.split(' ');
      const headers = { authorization, 'content-type': 'application/json' };
      const reply = await fetch(server.url + route, {
        method,
        headers,
        body: JSON.stringify(body),
      });
      return { status: reply.status, text: await reply.text() };
    }
    const json = async (...request) => JSON.parse((await call(...request)).text);
    const enter = async (token) => (await server.connect()).join(token);
    const tokenFor = async ({ _id }) =>
      (await call(`POST /rooms/${_id}/tokens`, { username: 'u', role: 'viewer' })).text;
    return Object.assign(server, { call, json, enter, tokenFor });
  }
  return { dataDir, mauth, start };
}

test('what was confirmed survives kill -9 in the midst of writing, and what was used stays used', async () => {
  const { mauth, start } = await newFolder();
  const first = await start();
  const serviceId = await first.json('POST /services', { name: 'shop', key: 'k' });
  const room = await first.json('POST /rooms', { name: 'kept' });
  const doomed = await first.json('POST /rooms', { name: 'doomed' });
  await first.call(`PATCH /rooms/${room._id}`, { options: { data: { a: 1 } } });
  await first.call(`DELETE /rooms/${doomed._id}`);
  const [spent, unused] = [await first.tokenFor(room), await first.tokenFor(room)];
  await first.enter(spent);

  const confirmed = [{ ...room, data: { a: 1 } }];
  async function keepWriting() {
    while (confirmed.length < 1000) confirmed.push(await first.json('POST /rooms', { name: 'a' }));
  }
  const writers = Promise.allSettled([keepWriting(), keepWriting(), keepWriting()]);
  await eventually(() => expect(confirmed.length).toBeGreaterThan(10));
  expect((await first.call('GET /rooms', undefined, mauth)).status).toBe(200);
  first.kill('SIGKILL');
  await Promise.all([writers, first.ended]);

  const second = await start();
  const rooms = await second.json('GET /rooms');
  expect(rooms).toEqual(expect.arrayContaining(confirmed));
  expect(rooms).not.toContainEqual(doomed);
  expect(await second.json(`GET /services/${serviceId}`)).toMatchObject({ key: 'k' });
  expect((await second.call('GET /rooms', undefined, mauth)).status).toBe(401);
  await expect(second.enter(spent)).rejects.toThrow('Token does not exist');
  expect((await second.enter(unused)).joined.roomId).toBe(room._id);
});

test('two servers on one folder share their rooms, and accept a token or signature once', async () => {
  const { mauth, start } = await newFolder();
  const servers = await Promise.all([start(), start()]);
  const onBoth = (act) => Promise.all(servers.map(act));
  const asked = { name: 'a', options: { getOrCreate: true } };
  const [room, same] = await onBoth((server) => server.json('POST /rooms', asked));
  expect(same).toEqual(room);
  const replies = await onBoth((server) => server.call('GET /rooms', undefined, mauth));
  expect(replies.map(({ status }) => status).sort()).toEqual([200, 401]);
  const token = await servers[0].tokenFor(room);
  const joins = await Promise.allSettled(servers.map((server) => server.enter(token)));
  expect(joins.map(({ status }) => status).sort()).toEqual(['fulfilled', 'rejected']);
});

test('a server warns of an open key and of lost rooms, and outlasts a disk with no space', async () => {
  const { dataDir, start } = await newFolder();
  const keyFile = path.join(dataDir, 'superservice.json');
  chmodSync(keyFile, 0o640);
  const store = await openStore(dataDir);
  await store.addRoom({ id: 'r', name: 'r', serviceId: 'former' });
  await store.close();
  const server = await start();
  const logged = (text) => eventually(() => expect(server.stderr).toContain(text));
  await logged(`Other users can read the keys in ${keyFile}`);
  await logged('use its id again: former');

  const room = await server.json('POST /rooms', { name: 'before' });
  const limitFiles = (size) => execFileSync('prlimit', [`--pid=${server.pid}`, `--fsize=${size}:`]);
  limitFiles(0);
  const { status, text } = await server.call('POST /rooms', { name: 'refused' });
  expect([status, text]).toEqual([503, expect.stringContaining('the disk is full')]);
  expect(text).not.toContain(dataDir);
  await logged('the disk is full');
  expect(await server.json('GET /rooms')).toEqual([room]);
  limitFiles('unlimited');
  const after = await server.json('POST /rooms', { name: 'after' });
  expect(await server.json('GET /rooms')).toEqual([room, after]);
});

test('the doctor finds an open key and a damaged database', async () => {
  const { dataDir } = await newFolder();
  chmodSync(path.join(dataDir, 'superservice.json'), 0o604);
  expect(await checkDataFolder({ dataDir })).toMatchObject([
    { status: 'warning', remedy: expect.stringMatching(/^chmod 600 .*superservice/) },
  ]);
  writeFileSync(path.join(dataDir, 'nuve.sqlite'), 'text'.repeat(200));
  await expect(checkDataFolder({ dataDir })).rejects.toThrow('nuve.sqlite is damaged');
});
