import { createHash, X509Certificate } from 'node:crypto';
import { readFileSync } from 'node:fs';
import path from 'node:path';
import { expect, test } from 'vitest';
import { launchBrowser, startServer, waitFor, waitForDecoding } from './support/index.js';
import { IPV4_ADDRESS } from './support/network.js';
import { failures, joinRoom, publish } from './support/participant.js';

test('with --self-signed, the printed LAN address has a camera and carries a call', async () => {
  const server = await startServer({ args: ['--self-signed', '--host', '0.0.0.0'] });
  const url = await waitFor('a LAN URL', () => /other devices: (\S+)\n/.exec(server.log())?.[1]);
  expect(url).toBe(`https://${IPV4_ADDRESS}:${new URL(server.url).port}`);

  const certificate = new X509Certificate(
    readFileSync(path.join(server.dataDir, 'self-signed.pem')),
  );
  expect(certificate.checkIP(IPV4_ADDRESS)).toBe(IPV4_ADDRESS);
  // Stands for the visitor who accepts the warning, for this key alone.
  const pin = createHash('sha256')
    .update(certificate.publicKey.export({ type: 'spki', format: 'der' }))
    .digest('base64');
  const browser = await launchBrowser('chromium', {
    args: [`--ignore-certificate-errors-spki-list=${pin}`],
  });

  const tokenPage = await browser.newPage();
  await tokenPage.goto(`${url}/healthz`);
  const createToken = () =>
    tokenPage.evaluate(async () => {
      const headers = { 'content-type': 'application/json' };
      const body = JSON.stringify({ username: 'phone' });
      return (await fetch('/createToken', { method: 'POST', headers, body })).text();
    });
  const join = () =>
    joinRoom({
      server: { createToken },
      site: { url: `${url}/healthz` },
      browser,
      prepare: "import('/erizo.js').then(() => undefined)",
    });
  const pages = [await join(), await join()];
  await publish(pages[0], { audio: false });
  await waitForDecoding(pages[1], 1);
  for (const page of pages) expect(await failures(page)).toEqual([]);
});
