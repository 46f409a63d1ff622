import { expect, test } from 'vitest';
import { parseLifetime } from '../../../lib/cli/token.ts';
import { writeProject } from '../config/support.js';
import { obsOffer } from '../whip/offers.js';
import { joinWith, runCommand, startErizo } from './support/erizo.js';

const publish = ({ url }, token) =>
  fetch(`${url}/whip`, {
    method: 'POST',
    headers: { authorization: `Bearer ${token}`, 'content-type': 'application/sdp' },
    body: obsOffer(),
  });

async function printToken(...flags) {
  const command = runCommand('token', '--room', 'show', ...flags);
  expect(await command.ended).toBe(0);
  expect(command.stdout).toMatch(/^[\w+/]+=*\n$/);
  return command.stdout.trim();
}

test("OBS's token works in a demo that is running, and after a restart without one", async () => {
  const folder = ['--data-dir', writeProject({})];
  const demo = await startErizo('--demo', '--log-level', 'debug', ...folder);
  await demo.join('show');
  const token = await printToken('--role', 'presenter', '--reusable', ...folder);
  expect((await publish(demo, token)).status).toBe(201);
  expect((await demo.join('show')).joined.streams).toHaveLength(1);
  demo.kill('SIGTERM');
  expect(await demo.ended).toBe(0);
  expect(demo.stdout + demo.stderr).not.toContain(token);

  const server = await startErizo(...folder);
  expect((await publish(server, token)).status).toBe(201);
  const once = await printToken('--role', 'viewer', '--public-url', server.url, ...folder);
  expect((await joinWith(once)).joined.streams).toMatchObject([{ audio: true, video: true }]);
  await expect(joinWith(once)).rejects.toThrow('spent');
});

test('a mistyped role gets the list of roles, and no token', async () => {
  const command = runCommand('token', '--room', 'show', '--role', 'presentor');
  expect([await command.ended, command.stdout]).toEqual([3, '']);
  expect(command.stderr).toContain('Use presenter, viewer');
});

test('a lifetime is a whole number with a unit, or seconds', () => {
  const seconds = ['90', '90s', '2m', '1h', '1d'].map((text) => parseLifetime(text) / 1000);
  expect(seconds).toEqual([90, 90, 120, 3600, 86_400]);
  for (const text of ['', '0', '-1d', '1.5h', '3w', '36501d']) {
    expect(() => parseLifetime(text)).toThrow('Expected a time');
  }
});
