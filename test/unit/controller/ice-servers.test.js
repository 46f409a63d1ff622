import { afterEach, expect, test, vi } from 'vitest';
import { loadConfig } from '../../../lib/config/config.ts';
import { writeConfig } from '../config/support.js';
import { useVirtualClock, World } from './support/world.js';

afterEach(() => vi.useRealTimers());

test('a client gets the ICE servers, with expiring credentials in place of a secret', async () => {
  const iceServers = [
    { url: 'stun:a.test', username: '', credential: '' },
    { urls: ['turn:b.test'], username: 'user', credential: 'fixed' },
    { urls: 'turn:c.test?transport=tcp', username: 'app', secret: 's3cret', ttl: 600 },
    { urls: 'turns:[2001:db8::1]:443', secret: 's3cret' },
  ];
  const flags = { '--config': writeConfig({ erizoController: { iceServers } }) };
  const { settings } = await loadConfig({ flags, env: {}, cwd: '/' });
  useVirtualClock();
  vi.setSystemTime(1_700_000_000_000);
  const world = await World.start({ iceServers: settings['erizoController.iceServers'] });
  const { joined, received } = await world.join();
  expect(joined.iceServers).toEqual([
    { urls: ['stun:a.test'] },
    iceServers[1],
    // printf 1700000600:app | openssl dgst -sha1 -hmac s3cret -binary | base64
    {
      urls: [iceServers[2].urls],
      username: '1700000600:app',
      credential: 'EgLbYaw/Ih85fzqDDtEG0qNnkW0=',
    },
    {
      urls: [iceServers[3].urls],
      username: `1700086400:${joined.clientId}`,
      credential: expect.any(String),
    },
  ]);
  expect(JSON.stringify(received)).not.toContain('s3cret');
});
