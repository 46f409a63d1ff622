import { once } from 'node:events';
import { createServer } from 'node:http';
import { resources } from './resources.js';

/** Serves an application's page: on an origin of its own, and empty but for the server's client. */
export async function startBlankSite(server) {
  const site = createServer((_request, response) => {
    response.setHeader('content-type', 'text/html; charset=utf-8');
    response.end(
      `<!doctype html><title>Blank</title><link rel="icon" href="data:,">` +
        // The server pauses the video of a player that is below the fold.
        `<style>.licode_player { position: fixed !important; inset: 0 }</style>` +
        `<body><script src="${server.url}/erizo.js"></script>`,
    );
  });
  await once(site.listen(0, '127.0.0.1'), 'listening');
  const close = () => {
    site.close();
    site.closeAllConnections();
  };
  resources.add({ close });
  return { url: `http://localhost:${site.address().port}/`, close };
}
