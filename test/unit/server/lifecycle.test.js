import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { beforeAll, expect, onTestFinished, test } from 'vitest';
import { compile } from '../../../scripts/support/compile.js';
import { writeConfig } from '../config/support.js';
import { eventually, runErizo, startErizo } from './support/erizo.js';

beforeAll(() => compile());

/** Empty for a process that has ended, whether or not it has been reaped. */
function titleOf(pid) {
  try {
    return readFileSync(`/proc/${pid}/cmdline`, 'utf8').split('\0')[0];
  } catch {
    return '';
  }
}

test.each([
  ['Ctrl-C', ({ pid }) => process.kill(-pid, 'SIGINT'), 0, 1001],
  ['SIGTERM', (erizo) => erizo.kill('SIGTERM'), 0, 1001],
  ['SIGKILL', (erizo) => erizo.kill('SIGKILL'), 'SIGKILL', 1006],
])('%s in mid-call leaves no process', async (_, interrupt, exit, closeCode) => {
  const erizo = await startErizo('--demo');
  const client = await erizo.join();
  await client.publish();
  const pids = [erizo.pid, (await erizo.stats())[0].pid];
  expect(pids.map(titleOf)).toEqual(['erizo', 'erizo-js']);

  interrupt(erizo);
  expect([await erizo.ended, await client.closed]).toEqual([exit, closeCode]);
  expect(pids.map(titleOf)).toEqual(['', '']);
  const logs = erizo.stderr.trim().split('\n').map(JSON.parse);
  expect(
    logs.filter(({ level, msg }) => level >= 40 && !msg.includes('UDP buffers')),
  ).toMatchObject([{ msg: expect.stringContaining('Demo mode') }]);
});

test('a frozen ErizoJS does not hold up the end', async () => {
  const erizo = await startErizo('--demo');
  const [{ pid }] = await erizo.stats();
  process.kill(pid, 'SIGSTOP');
  erizo.kill('SIGTERM');
  expect(await erizo.ended).toBe(0);
  expect(titleOf(pid)).toBe('');
});

test('a frozen ErizoJS does not outlive a killed parent', async () => {
  const erizo = await startErizo('--demo');
  const [{ pid }] = await erizo.stats();
  onTestFinished(() => void (titleOf(pid) && process.kill(pid, 'SIGKILL')));
  process.kill(pid, 'SIGSTOP');
  erizo.kill('SIGKILL');
  await eventually(() => expect(titleOf(pid)).toBe(''));
});

test('a killed ErizoJS is replaced, and its clients are told', async () => {
  const erizo = await startErizo('--demo');
  const client = await erizo.join();
  const { placement } = await client.publish();
  client.takeOrder();
  process.kill((await erizo.stats())[0].pid, 'SIGKILL');
  await eventually(() =>
    expect(client.received).toMatchObject([
      { method: 'connection-closed', params: { error: { code: 'unavailable' } } },
      { method: 'stream-removed' },
    ]),
  );
  const [replacement] = await eventually(async () => {
    const running = await erizo.stats();
    expect(running).toHaveLength(1);
    return running;
  });
  expect(replacement.erizoId).not.toBe(placement.erizoId);
  expect((await client.publish()).placement.erizoId).toBe(replacement.erizoId);
});

test.each([
  ['TCP', '--port', () => createServer().listen(0, '127.0.0.1')],
  ['UDP', '--media-port', () => createSocket('udp4').bind(0, '127.0.0.1')],
])('a %s port in use gives one message with the remedy', async (protocol, flag, occupy) => {
  const holder = occupy();
  onTestFinished(() => void holder.close());
  await once(holder, 'listening');
  const { port } = holder.address();

  const erizo = runErizo('--demo', flag, String(port));
  expect(await erizo.ended).toBe(1);
  expect(erizo).toMatchObject({
    stdout: '',
    stderr:
      `error: ${protocol} port ${port} is in use. ` +
      `Stop the program that holds it, or choose another with ${flag}.\n`,
  });
});

test.each([
  ['--port', '65536', 'from 0 to 65535'],
  ['--workers', '0', 'from 1 to 256'],
  ['--public-ip', 'example.test', 'IPv4 or IPv6'],
])('%s %s is refused', async (flag, value, expected) => {
  const erizo = runErizo(flag, value);
  expect(await erizo.ended).toBe(3);
  expect(erizo.stderr).toMatch(new RegExp(`^error: ${flag}: .*${expected}.*${value}.*\n$`));
});

test('without --demo there is no page, token route or statistics', async () => {
  const { url } = await startErizo();
  const status = async (path, method) => (await fetch(url + path, { method })).status;
  expect([await status('/healthz'), await status('/erizo.js')]).toEqual([200, 200]);
  const hidden = [status('/'), status('/createToken', 'POST'), status('/demo/stats')];
  expect(await Promise.all([...hidden, status('/cli/main.js')])).toEqual([404, 404, 404, 404]);
});

test('processes start as rooms need them, show no password, and end when idle', async () => {
  const config = writeConfig({
    erizoAgent: { prerunProcesses: 0, maxProcesses: 2, idleTimeout: 1 },
    erizo: { iceLite: true, turnserver: '127.0.0.1', turnusername: 'user', turnpass: 'hunter2' },
  });
  const erizo = await startErizo('--demo', '--config', config);
  // The one that starts as a check ends like any idle one.
  await eventually(async () => expect(await erizo.stats()).toEqual([]));
  const [staying, leaving] = [await erizo.join('a'), await erizo.join('b')];
  const [, { streamId }] = [await staying.publish(), await leaving.publish()];
  const [busy, idle] = await erizo.stats();
  expect(busy.port).not.toBe(idle.port);
  expect(readFileSync(`/proc/${busy.pid}/cmdline`, 'utf8') + erizo.stderr).not.toContain('hunter2');

  await leaving.request('unpublish', { streamId });
  await eventually(() =>
    expect([busy, idle].map(({ pid }) => titleOf(pid))).toEqual(['erizo-js', '']),
  );
  expect((await leaving.publish()).placement.erizoId).not.toBe(idle.erizoId);
});

test('none of several processes outlives a killed parent', async () => {
  const config = writeConfig({ erizoAgent: { prerunProcesses: 3 } });
  const erizo = await startErizo('--demo', '--config', config);
  const pids = (await erizo.stats()).map(({ pid }) => pid);
  expect(pids.map(titleOf)).toEqual(Array(3).fill('erizo-js'));
  erizo.kill('SIGKILL');
  await erizo.ended;
  await eventually(() => expect(pids.map(titleOf)).toEqual(['', '', '']));
});
