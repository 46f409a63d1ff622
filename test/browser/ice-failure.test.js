import { expect, test } from 'vitest';
import { launchBrowser, startBlankSite, startServer, waitFor } from './support/index.js';
import { useFirewall } from './support/network.js';
import { failures, joinRoom, publish } from './support/participant.js';

test('with the UDP port dropped, both browsers and the log name the port and the firewall', async () => {
  const server = await startServer();
  const site = await startBlankSite(server);
  const port = /"udpPort":(\d+)/.exec(server.log())[1];
  useFirewall({ filter: `udp dport ${port} drop` });
  const cause = new RegExp(`No packet from anyone has ever reached UDP port ${port}: .*firewall`);

  async function failIn(name) {
    const browser = await launchBrowser(name);
    const page = await joinRoom({ server, site, browser, subscribe: false });
    // Whether it settles before the connection fails is not the point here.
    const published = publish(page, { video: false }).catch(() => undefined);
    const { message } = await waitFor(
      `${name} to fail`,
      async () => (await failures(page)).find(({ type }) => type === 'connection-failed'),
      { timeout: 40_000, interval: 250 },
    );
    await published;
    return message;
  }

  for (const message of await Promise.all(['chromium', 'firefox'].map(failIn))) {
    expect(message).toMatch(cause);
  }
  expect(server.log()).toMatch(cause);
});
