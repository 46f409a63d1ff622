import { once } from 'node:events';
import { createServer } from 'node:net';
import path from 'node:path';
import { beforeAll, expect, onTestFinished, test } from 'vitest';
import { checkTcpPorts } from '../../../lib/cli/doctor/ports.ts';
import { loadConfigFromOptions } from '../../../lib/config/options.ts';
import { startServer } from '../../../lib/index.ts';
import { compile } from '../../../scripts/support/compile.js';
import { eventually, joinWith, runCommand } from '../server/support/erizo.js';
import { call } from '../server/support/tls.js';
import { licodeConfig, MEDIA_CONFIG, writeProject } from './support.js';

const [id, key] = ['service', 'k'.repeat(32)];
const ON_FREE_PORTS = `config.nuve.port = '0';
config.erizoController.port = config.erizoController.listen_port = '8080';
config.nuve.superserviceID = '${id}';
config.nuve.superserviceKey = '${key}';
`;

beforeAll(() => compile());

function writeFiles(appended = '') {
  const folder = writeProject({
    'licode_config.js': licodeConfig(ON_FREE_PORTS + appended),
    'rtp_media_config.js': MEDIA_CONFIG,
  });
  return path.join(folder, 'licode_config.js');
}
const optionsWith = (appended) => ({
  config: writeFiles(appended),
  port: 0,
  mediaPort: 0,
  dataDir: writeProject({}),
  logLevel: 'silent',
});

const post = (url, json) => call(url, { json, auth: `${id}:${key}` });
async function tokenFrom(nuveUrl, options) {
  const { _id } = JSON.parse((await post(`${nuveUrl}/rooms`, { name: 'a', options })).body);
  return (await post(`${nuveUrl}/rooms/${_id}/tokens`, { username: 'u', role: 'presenter' })).body;
}

test("with Licode's files, Nuve's port gives tokens for the controller's, and both close", async () => {
  const erizo = runCommand('start', '--config', writeFiles(), '--port', '0', '--media-port', '0');
  const [, url, nuveUrl] = await eventually(() => {
    const found = /Listening on (\S+)\nThe REST API is at (\S+)\n/.exec(erizo.stdout);
    if (!found) throw new Error(erizo.stderr);
    return found;
  });
  expect((await post(`${url}/rooms`, { name: 'a' })).status).toBe(404);

  for (const [mediaConfiguration, expected] of [
    ['teléfono', ['PCMU', 'VP8']],
    ['unknown', ['opus', 'VP9']],
  ]) {
    const token = await tokenFrom(nuveUrl, { mediaConfiguration });
    expect(JSON.parse(atob(token))).toMatchObject({ host: new URL(url).host, secure: false });
    const { placement } = await (await joinWith(token)).publish();
    expect(placement.singlePC).toBe(false);
    expect(placement.tracks.flatMap(({ codecs }) => codecs.map(({ name }) => name))).toEqual(
      expected,
    );
  }

  erizo.kill('SIGTERM');
  expect(await erizo.ended).toBe(0);
  expect(erizo.stderr.match(/no effect/g)).toHaveLength(1);
  expect(erizo.stderr.match(/Unknown mediaConfiguration/g)).toHaveLength(1);
});

test("tokens name the file's hostname, port and ssl, and close() frees Nuve's port", async () => {
  const server = await startServer(
    optionsWith(
      `Object.assign(config.erizoController, { hostname: 'a.test', port: '8443', ssl: true })`,
    ),
  );
  onTestFinished(() => server.close());
  const token = await tokenFrom(server.nuveUrl);
  expect(JSON.parse(atob(token))).toMatchObject({ host: 'a.test:8443', secure: true });

  const listeners = () => process.getActiveResourcesInfo().filter((is) => is === 'TCPServerWrap');
  expect(listeners()).toHaveLength(2);
  await server.close();
  await eventually(() => expect(listeners()).toEqual([]));
});

test('a nuve.port that is taken is named by the server and by the doctor', async () => {
  const holder = createServer();
  await once(holder.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void holder.close());
  const { port } = holder.address();
  const options = optionsWith(`config.nuve.port = ${port};`);
  await expect(startServer(options)).rejects.toThrow(new RegExp(`${port} is in use.*nuve.port`));
  expect(await checkTcpPorts(await loadConfigFromOptions(options))).toMatchObject([
    { status: 'ok' },
    { status: 'failure', remedy: expect.stringContaining('nuve.port') },
  ]);
});
