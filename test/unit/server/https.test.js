import { once } from 'node:events';
import { readFileSync, statSync, writeFileSync } from 'node:fs';
import { connect } from 'node:net';
import path from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { Addresses } from '../../../lib/cli/addresses.ts';
import { selfSignedPem } from '../../../lib/cli/self-signed.ts';
import { readTlsFiles } from '../../../lib/cli/tls.ts';
import { loadConfigFromOptions } from '../../../lib/config/options.ts';
import { compile } from '../../../scripts/support/compile.js';
import { writeConfig, writeProject } from '../config/support.js';
import { eventually, joinWith, startErizo } from './support/erizo.js';
import { call, makeKeyPair, startTlsProxy } from './support/tls.js';

const nuve = { superserviceID: 'root', superserviceKey: 'a-key-that-is-long-enough' };

beforeAll(() => compile());

async function tokenFrom(url, options) {
  const post = (route, json) =>
    call(url + route, { json, auth: Object.values(nuve).join(':'), ...options });
  const { _id } = JSON.parse((await post('/rooms', { name: 'room' })).body);
  return (await post(`/rooms/${_id}/tokens`, { username: 'u', role: 'viewer' })).body;
}

function urlIn(token) {
  const { host, secure } = JSON.parse(atob(token));
  return `${secure ? 'https' : 'http'}://${host}`;
}

test("Licode's keys turn HTTPS on, and a renewed certificate ends no session", async () => {
  const [first, second] = await Promise.all([makeKeyPair(), makeKeyPair()]);
  const erizoController = { listen_ssl: true, ssl_cert: 'cert', ssl_key: 'key' };
  const source = `module.exports = ${JSON.stringify({ nuve, erizoController })}`;
  const folder = writeProject({ ...first, 'config.js': source });
  const { url } = await startErizo('--config', path.join(folder, 'config.js'));
  const token = await tokenFrom(url, { ca: first.cert });
  expect([url.slice(0, 6), urlIn(token)]).toEqual(['https:', url]);
  const client = await joinWith(token, { ca: first.cert });

  for (const [name, pem] of Object.entries(second)) writeFileSync(path.join(folder, name), pem);
  await eventually(() => call(`${url}/healthz`, { ca: second.cert }));
  expect(await client.request('ping', {})).toEqual({});
});

test('SIGTERM fails the health check and tells clients, and no peer can hold it up', async () => {
  const erizo = await startErizo('--self-signed', '--config', writeConfig({ nuve }));
  const ca = readFileSync(path.join(erizo.cwd, 'data/self-signed.pem'));
  const join = async () => joinWith(await tokenFrom(erizo.url, { ca }), { ca });
  const [polite, deaf] = [await join(), await join()];
  deaf.socket.pause();
  const inHandshake = connect(new URL(erizo.url).port, '127.0.0.1').on('error', () => undefined);
  await once(inHandshake, 'connect');
  expect((await call(`${erizo.url}/healthz`, { ca })).status).toBe(200);

  erizo.kill('SIGTERM');
  expect(await polite.closed).toBe(1001);
  const health = await call(`${erizo.url}/healthz`, { ca }).catch(() => ({ status: 'refused' }));
  expect([503, 'refused']).toContain(health.status);
  expect(await erizo.ended).toBe(0);
  deaf.socket.terminate();
});

test('a client joins through a trusted TLS proxy, and nobody else is believed', async () => {
  const erizo = await startErizo('--config', writeConfig({ nuve }), '--trust-proxy', '127.0.0.1');
  const { url } = erizo;
  const { url: front, ca } = await startTlsProxy(url);
  const token = await tokenFrom(front, { ca });
  expect(urlIn(token)).toBe(front);
  expect((await joinWith(token, { ca })).joined).toHaveProperty('roomId');

  const headers = { 'x-forwarded-host': 'elsewhere.test', 'x-forwarded-proto': 'https' };
  expect(urlIn(await tokenFrom(url, { headers, localAddress: '127.0.0.2' }))).toBe(url);
  erizo.kill('SIGTERM');
  await erizo.ended;
  const warnings = erizo.stderr.split('\n').filter((line) => line.includes('--trust-proxy'));
  expect(warnings.map((line) => JSON.parse(line).proxy)).toEqual(['127.0.0.2']);
});

test('by default no proxy is believed', async () => {
  const { url } = await startErizo('--config', writeConfig({ nuve }));
  const { url: front, ca } = await startTlsProxy(url);
  expect(urlIn(await tokenFrom(front, { ca }))).toBe(url);
});

const controller = (erizoController) => ({ config: { erizoController } });
const STOCK = controller({ hostname: '', port: 8080, listen_port: 8080, ssl: false });

test.each([
  [{}, 'localhost:3001', false],
  [{ publicUrl: 'https://sfu.test' }, 'sfu.test', true],
  [{ publicUrl: 'http://[2001:db8::1]:81/' }, '[2001:db8::1]:81', false],
  [controller({ hostname: 'sfu.test', port: '8443', ssl: true }), 'sfu.test:8443', true],
  [controller({ hostname: 'sfu.test', ssl: true }), 'sfu.test', true],
  [controller({ publicIP: '2001:db8::1' }), '[2001:db8::1]:3001', false],
  [{ ...STOCK, port: 3001 }, 'localhost:3001', false],
  [{ host: '0.0.0.0', publicIp: '203.0.113.7' }, '203.0.113.7:3001', false],
  [{ publicIp: '203.0.113.7' }, 'localhost:3001', false],
])('with %j, a token asked for at localhost names %s', async (options, host, secure) => {
  const addresses = new Addresses(await loadConfigFromOptions(options));
  const request = { host: 'localhost:3001', protocol: 'http' };
  expect(addresses.forClientsOf(request)).toEqual({ host, secure });
});

test("flags turn TLS on over Licode's stock file, and are relative to the working folder", async () => {
  const stock = { listen_ssl: false, ssl_cert: 'a', ssl_key: 'b' };
  const config = writeConfig({ erizoController: stock });
  expect((await loadConfigFromOptions({ config })).tls).toBeUndefined();
  const { tls } = await loadConfigFromOptions({ config, tlsCert: 'c', tlsKey: 'k' });
  expect(tls).toEqual({ cert: path.resolve('c'), key: path.resolve('k'), chain: [] });
});

test('a wrong TLS file is named, and a chain follows the certificate', async () => {
  const [pair, other] = await Promise.all([makeKeyPair(), makeKeyPair()]);
  const folder = writeProject({ ...pair, otherKey: other.key, issuer: other.cert });
  const read = (...names) => {
    const [cert, key, ...chain] = names.map((name) => path.join(folder, name));
    return readTlsFiles({ cert, key, chain });
  };
  await expect(read('none', 'key')).rejects.toThrow(/Cannot read .*none/);
  await expect(read('key', 'cert')).rejects.toThrow('key: expected a PEM certificate');
  await expect(read('cert', 'cert')).rejects.toThrow('cert: expected a PEM private key');
  await expect(read('cert', 'otherKey')).rejects.toThrow('otherKey is not the key of');
  expect((await read('cert', 'key', 'issuer')).cert).toBe(`${pair.cert}\n${other.cert}`);
});

test('a self-signed certificate is private, and kept until it lacks a name or nears its end', async () => {
  const old = await makeKeyPair({ notAfterDate: new Date(Date.now() + 86_400_000) });
  const expiring = `${old.cert}\n${old.key}`;
  const file = path.join(writeProject({ pem: expiring }), 'pem');
  expect(await selfSignedPem(file, ['localhost'])).not.toBe(expiring);
  const names = ['localhost', '::1', '2001:db8::1', '192.0.2.1'];
  const made = await selfSignedPem(file, names);
  expect(await selfSignedPem(file, names)).toBe(made);
  expect(await selfSignedPem(file, ['192.0.2.2'])).not.toBe(made);
  expect(statSync(file).mode & 0o777).toBe(0o600);
});
