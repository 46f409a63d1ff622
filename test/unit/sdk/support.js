import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { createServer } from 'node:http';
import { tmpdir } from 'node:os';
import path from 'node:path';
import { text } from 'node:stream/consumers';
import { onTestFinished } from 'vitest';
import { startServer } from '../../../lib/index.ts';

export const SUPERSERVICE = { serviceId: 'a'.repeat(24), key: 'the superservice key' };

/** A real server in this process. `nuve` is added to that part of its configuration. */
export async function startRealServer(nuve = {}) {
  const dataDir = mkdtempSync(path.join(tmpdir(), 'erizo-sdk-'));
  const credentials = { superserviceID: SUPERSERVICE.serviceId, superserviceKey: SUPERSERVICE.key };
  const server = await startServer({
    config: { nuve: { ...credentials, ...nuve } },
    ...{ dataDir, port: 0, mediaPort: 0, workers: 1, logLevel: 'silent' },
  });
  const close = () => server.close().then(() => rmSync(dataDir, { recursive: true, force: true }));
  return { url: server.url, close };
}

/** An HTTP server that records each request and lets `respond` answer it, until the test ends. */
export async function startRecorder(respond) {
  const requests = [];
  const server = createServer(async (request, response) => {
    const { method, url, headers } = request;
    requests.push({ method, url, headers, body: await text(request).catch(() => undefined) });
    respond(response, requests.length);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => {
    server.close();
    server.closeAllConnections();
  });
  return { url: `http://127.0.0.1:${server.address().port}`, requests };
}
