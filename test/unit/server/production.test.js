import { execFile } from 'node:child_process';
import { readdirSync, readFileSync, statSync } from 'node:fs';
import path from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { ensureSuperservice } from '../../../lib/cli/superservice.ts';
import { loadConfigFromOptions } from '../../../lib/config/options.ts';
import { startServer } from '../../../lib/index.ts';
import { verifyToken } from '../../../lib/nuve/token.ts';
import { compile } from '../../../scripts/support/compile.js';
import { writeConfig, writeProject } from '../config/support.js';
import { joinWith, runCommand, startErizo } from './support/erizo.js';
import { call } from './support/tls.js';

const fromRoot = (file) => new URL(`../../../${file}`, import.meta.url);

beforeAll(() => compile());

async function erizo(...args) {
  const run = runCommand(...args);
  return { code: await run.ended, stdout: run.stdout, stderr: run.stderr };
}

describe('the superservice', () => {
  test('is made on the first run, is read as start-up says, signs tokens and is in no log', async () => {
    const server = await startErizo('--log-level', 'debug');
    const [, hint] = /run: erizo (.*)/.exec(server.stdout);
    const auth = (await erizo(...hint.split(' '))).stdout.trim();
    expect(auth).toMatch(/^[\da-f]{24}:[\da-f]{64}$/);
    const post = (route, json) => call(server.url + route, { json, auth });
    const { _id } = JSON.parse((await post('/rooms', { name: 'a' })).body);
    const { body: token } = await post(`/rooms/${_id}/tokens`, { username: 'u', role: 'viewer' });
    const [, key] = auth.split(':');
    expect(verifyToken(token, key)).toBeDefined();
    expect((await joinWith(token)).joined.roomId).toBe(_id);
    await expect((await server.connect()).join('forged')).rejects.toThrow('Authentication error');
    expect(server.stdout + server.stderr).not.toContain(key);
  });

  test('is one and the same for first starts at once, in a private file', async () => {
    const folder = path.join(writeProject({}), 'new/data');
    const all = await Promise.all(Array.from({ length: 8 }, () => ensureSuperservice(folder)));
    expect(new Set(all.map(({ key }) => key)).size).toBe(1);
    expect(readdirSync(folder)).toEqual(['.gitignore', 'superservice.json']);
    const modeOf = (name) => statSync(path.join(folder, name)).mode & 0o777;
    expect([modeOf('.'), modeOf('superservice.json')]).toEqual([0o700, 0o600]);
  });

  test("stays out of git, but the user's own folder is not hidden", async () => {
    const cwd = writeProject({});
    const git = async (...args) => (await promisify(execFile)('git', args, { cwd })).stdout;
    const untracked = () => git('ls-files', '--others', '--exclude-standard');
    await git('init');
    await ensureSuperservice(path.join(cwd, 'data'));
    expect(await untracked()).toBe('package.json\n');
    await ensureSuperservice(cwd);
    expect(await untracked()).toContain('package.json');
  });

  test('is read from a file of format 1', async () => {
    expect(await ensureSuperservice(fileURLToPath(fromRoot('test/fixtures/data-v1')))).toEqual({
      id: '0123456789abcdef01234567',
      key: '00112233445566778899aabbccddeeff'.repeat(2),
    });
  });

  test.each([
    ['', 'damaged'],
    ['{"version":1,"key":S3CRET', 'damaged'],
    ['{"version":1,"id":"a","key":""}', 'damaged'],
    ['{"version":2}', 'newer'],
  ])('file %j is refused as %s, and left alone', async (content, cause) => {
    const folder = writeProject({ 'superservice.json': content });
    const { message } = await ensureSuperservice(folder).catch((error) => error);
    expect(message).toContain(cause);
    expect(message).not.toContain('S3CRET');
    expect(readFileSync(path.join(folder, 'superservice.json'), 'utf8')).toBe(content);
  });

  test('in the config wins and is not written down, and the demo writes nothing', async () => {
    const config = writeConfig({ nuve: { superserviceID: 'id', superserviceKey: '123' } });
    const dataDir = fileURLToPath(fromRoot('test/fixtures/data-v1'));
    expect((await erizo('key', '--config', config, '--data-dir', dataDir)).stdout).toBe('id:123\n');
    const servers = await Promise.all([startErizo('--config', config), startErizo('--demo')]);
    expect(readdirSync(path.join(servers[0].cwd, 'data'))).not.toContain('superservice.json');
    expect(readdirSync(servers[1].cwd)).toEqual(['package.json']);
    expect(servers[0].stderr).toContain('Choose a longer one');
  });

  test("is never Licode's placeholder, and a wrong one is not quoted", async () => {
    const load = (superserviceID, superserviceKey) =>
      loadConfigFromOptions({ config: { nuve: { superserviceID, superserviceKey } } });
    expect(
      (await load('_auto_generated_ID_', '_auto_generated_KEY_')).superservice,
    ).toBeUndefined();
    await expect(load('id')).rejects.toThrow('Set both');
    await expect(load('id', 12_345)).rejects.toThrow(/found a number$/);
  });
});

describe('the command line', () => {
  const { version } = JSON.parse(readFileSync(fromRoot('package.json')));

  test.each([
    ['--version', 0, 'stdout', `${version}\n`],
    ['--help', 0, 'stdout', 'Exit codes'],
    ['start --help', 0, 'stdout', '(default: 3001)'],
    ['strat', 2, 'stderr', 'Did you mean start?'],
    ['start --pulbic-ip 192.0.2.1', 2, 'stderr', 'Did you mean --public-ip?'],
    ['start --tls-cert a', 3, 'stderr', '--tls-key'],
    ['start --data-dir package.json', 1, 'stderr', 'choose another with --data-dir'],
    ['import', 2, 'stderr', 'missing required argument'],
    ['key', 1, 'stderr', 'holds no key'],
    ['doctor --port x', 1, 'stdout', '--port: expected'],
  ])('erizo %s exits with %i', async (line, code, stream, text) => {
    expect(await erizo(...line.split(' '))).toMatchObject({
      code,
      [stream]: expect.stringContaining(text),
    });
  });
});

describe('startServer', () => {
  const QUIET = { port: 0, mediaPort: 0, workers: 1, logLevel: 'silent' };

  test('runs servers side by side, each with its own rooms and tokens', async () => {
    const start = () => startServer({ ...QUIET, dataDir: writeProject({}) });
    const [one, two] = await Promise.all([start(), start()]);
    onTestFinished(() => Promise.all([one.close(), two.close()]));
    const room = await two.createRoom({ name: 'a' });
    expect(await two.createRoom({ name: 'a', getOrCreate: true })).toEqual(room);
    const grant = { roomId: room.id, username: 'u', role: 'presenter' };
    await expect(one.createToken(grant)).rejects.toMatchObject({ code: 'not-found' });
    await one.close();
    await expect(one.createRoom({ name: 'b' })).rejects.toMatchObject({ code: 'closed' });

    const client = await joinWith(await two.createToken(grant));
    expect(await client.publish()).toHaveProperty('streamId');
    await two.close();
    expect(await client.closed).toBe(1001);
  });

  test('leaves its host program as it was, and lets it end', async () => {
    const program = `
      import assert from 'node:assert';
      const state = () => [process.title, process.exitCode, process.eventNames()];
      process.stdout, process.stderr;
      const before = state();
      const { startServer } = await import(${JSON.stringify(fromRoot('dist/index.js'))});
      const options = { port: 0, mediaPort: 0, workers: 1, selfSigned: true };
      const server = await startServer(options);
      const pem = 'data/self-signed.pem';
      const clash = { port: new URL(server.url).port, tlsCert: pem, tlsKey: pem };
      await assert.rejects(startServer(clash), /in use/);
      assert.deepStrictEqual(state(), before);
      await server.close();`;
    // Its environment and its folder would each stop a server that read them.
    const cwd = writeProject({ 'main.js': program, 'licode_config.js': 'throw 1' });
    const env = { ...process.env, MIN_PORT: 'x' };
    const run = promisify(execFile)(process.execPath, ['main.js'], { cwd, env, timeout: 55_000 });
    expect((await run).stdout).toBe('');
  });

  test.each([
    [{ prot: 1 }, '"prot" is not an option'],
    [{ mediaPort: -1 }, /^mediaPort: expected/],
    [{ config: { erizo: { numWorkers: 0 } } }, /^config: erizo.numWorkers: expected/],
    [{ publicUrl: 'https://sfu.test/path' }, 'with no path'],
    [{ trustProxy: '10.0.0.0/33' }, 'subnets'],
    [{ selfSigned: true, tlsKey: 'k' }, 'Choose either'],
  ])('refuses %j', (options, message) => expect(startServer(options)).rejects.toThrow(message));
});
