import path from 'node:path';
import { nkeys } from '@nats-io/transport-node';
import { generate } from 'selfsigned';
import * as v from 'valibot';
import { expect, onTestFinished, test } from 'vitest';
import { visitCluster } from '../../../lib/cli/cluster.ts';
import { createLogger } from '../../../lib/logging/logger.ts';
import { writeProject } from '../config/support.js';
import { startNats } from '../support/nats.js';

const Text = v.object({ text: v.string() });
const api = { echo: { params: Text, result: Text }, note: { params: Text } };

async function natsWith(options) {
  const nats = await startNats(options);
  onTestFinished(() => nats.close());
  return nats;
}

async function join(url, settings) {
  const cluster = { servers: [url].flat(), name: 'erizo', replicas: 1, tls: {}, ...settings };
  const describe = () => ({ hostname: 'test', port: 0, state: 'serving' });
  const { bus, close } = await visitCluster({ cluster }, createLogger('test', 'silent'), describe);
  onTestFinished(close);
  return bus;
}

const refusalOf = (...how) => join(...how).then(expect.fail, ({ message }) => message);
const signedIn = (nats, credentials) => nats.url.replace('//', `//${credentials}@`);

test('nodes exchange more than NATS takes at once, and outlive its restart', async () => {
  const nats = await natsWith();
  const [a, b] = [await join(nats.url), await join(nats.url)];
  const stranger = await join(nats.url, { name: 'other' });
  const heard = [];
  b.serve('test', api, { echo: (params) => params, note: ({ text }) => void heard.push(text) });
  b.on('node-down', () => heard.push('down'));
  expect(b.nodes.map(({ nodeId }) => nodeId)).toEqual([b.nodeId, a.nodeId]);
  expect(stranger.nodes).toHaveLength(1);
  await expect.poll(() => a.nodes).toHaveLength(2);
  const remote = a.remote(b.nodeId, 'test', api);
  const text = 'é'.repeat(1_500_000);
  expect((await remote.request('echo', { text })).text === text).toBe(true);

  await nats.stop();
  await expect.poll(() => a.isConnected || b.isConnected).toBe(false);
  await expect(remote.request('echo', { text: '' })).rejects.toThrow("The cluster's bus is down");
  remote.notify('note', { text: 'meanwhile' });
  await nats.start();
  await expect.poll(() => heard).toEqual(['meanwhile']);
  await a.leave();
  await expect.poll(() => heard).toEqual(['meanwhile', 'down']);
});

test('a bus without JetStream, or one that is not there, is named with the remedy', async () => {
  const nats = await natsWith({ jetstream: false });
  expect(await refusalOf(nats.url)).toMatch(/^No JetStream on the bus at 127.+--jetstream/);
  await nats.stop();
  expect(await refusalOf(signedIn(nats, 'ana:hunter2'))).toBe(
    `Cannot connect to the bus at 127.0.0.1:${nats.port} (connection refused). ` +
      'Check --bus, and that nats-server runs there.',
  );
});

test.for([
  ['a password', ['--user', 'ana', '--pass', 'p@ss/100%'], 'ana:p%40ss%2F100%25', 'ana:hunter2'],
  ['a token', ['--auth', 'the-token'], 'the-token', 'hunter2'],
])('%s in the URL is used, and a wrong one is not repeated', async ([, args, right, wrong]) => {
  const nats = await natsWith({ args });
  expect((await join(signedIn(nats, right))).isConnected).toBe(true);
  for (const url of [nats.url, signedIn(nats, wrong)]) {
    const refusal = await refusalOf(url);
    expect(refusal).toContain('The credentials were refused');
    expect(refusal).not.toContain('hunter2');
  }
});

/** A claim of NATS's own authentication about `subject`, signed by `issuer`. */
function jwtOf(issuer, subject, nats) {
  const encode = (value) => Buffer.from(JSON.stringify(value)).toString('base64url');
  const parties = { iss: issuer.getPublicKey(), sub: subject.getPublicKey() };
  const claims = { ...parties, iat: 1, name: nats.type, nats: { ...nats, version: 2 } };
  const signed = `${encode({ typ: 'JWT', alg: 'ed25519-nkey' })}.${encode(claims)}`;
  return `${signed}.${Buffer.from(issuer.sign(Buffer.from(signed))).toString('base64url')}`;
}

test('a credentials file signs the node in', async () => {
  const operator = nkeys.createOperator();
  const [system, account] = [nkeys.createAccount(), nkeys.createAccount()];
  const unlimited = { subs: -1, data: -1, payload: -1 };
  const limits = { ...unlimited, conn: -1, disk_storage: -1, streams: -1, consumer: -1 };
  const nats = await natsWith({
    config: `
      operator: "${jwtOf(operator, operator, { type: 'operator' })}"
      system_account: ${system.getPublicKey()}
      resolver: MEMORY
      resolver_preload: {
        ${system.getPublicKey()}: "${jwtOf(operator, system, { type: 'account' })}"
        ${account.getPublicKey()}: "${jwtOf(operator, account, { type: 'account', limits })}"
      }`,
  });
  const block = (name, text) => `-----BEGIN ${name}-----\n${text}\n------END ${name}------\n\n`;
  const credsFrom = (issuer, user = nkeys.createUser()) =>
    block('NATS USER JWT', jwtOf(issuer, user, { type: 'user', ...unlimited })) +
    block('USER NKEY SEED', Buffer.from(user.getSeed()));
  const folder = writeProject({
    good: credsFrom(account),
    foreign: credsFrom(nkeys.createAccount()),
    junk: 'hunter2',
  });
  const using = (file) => [nats.url, { credentialsFile: path.join(folder, file) }];
  expect((await join(...using('good'))).isConnected).toBe(true);
  expect(await refusalOf(...using('foreign'))).toContain('The credentials were refused');
  expect(await refusalOf(...using('junk'))).toMatch(/junk is not a NATS .creds file$/);
  expect(await refusalOf(...using('missing'))).toContain('Cannot read cluster.credentialsFile');
});

async function certificateFor(altName) {
  const { cert, private: key } = await generate([{ name: 'commonName', value: 'bus' }], {
    keyType: 'ec',
    algorithm: 'sha256',
    extensions: [
      { name: 'basicConstraints', cA: true },
      { name: 'subjectAltName', altNames: [altName] },
    ],
  });
  const folder = writeProject({ cert, key });
  const files = { cert: `${folder}/cert`, key: `${folder}/key`, ca: `${folder}/cert` };
  const args = ['--tlsverify', '--tlscert', files.cert, '--tlskey', files.key];
  return { files, nats: await natsWith({ args: [...args, '--tlscacert', files.ca] }) };
}

test('over TLS each end checks the certificate of the other', async () => {
  const { files, nats } = await certificateFor({ type: 7, ip: '127.0.0.1' });
  expect((await join(nats.url, { tls: files })).isConnected).toBe(true);
  expect(await refusalOf(nats.url)).toMatch(/self.signed certificate.+cluster\.tls\.ca/);
  expect(await refusalOf(nats.url, { tls: { ca: files.ca } })).toContain('cluster.tls.cert');

  const named = await certificateFor({ type: 2, value: 'localhost' });
  expect(await refusalOf(named.nats.url, { tls: named.files })).toContain('does not match');
});

test('a tls:// URL never falls back to plain text', async () => {
  const nats = await natsWith();
  expect(await refusalOf(nats.url.replace('nats:', 'tls:'))).toMatch(/tls.+TLS of nats-server/);
});
