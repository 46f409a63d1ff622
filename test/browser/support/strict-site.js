import { once } from 'node:events';
import { createServer } from 'node:http';
import { resources } from './resources.js';

/**
 * Serves a page that allows no inline script or style, no other file and no HTML from strings. It has
 * the server's client, then `script` and `css` as files of its own.
 */
export async function startStrictSite(server, { script, css }) {
  const policy = [
    "default-src 'none'",
    `script-src 'self' ${server.url}`,
    "style-src 'self'",
    'img-src data:',
    `connect-src ${server.url.replace('http', 'ws')}`,
    "require-trusted-types-for 'script'",
  ].join('; ');
  const page =
    '<!doctype html><title>Strict</title><link rel="icon" href="data:,">' +
    '<link rel="stylesheet" href="page.css"><body>' +
    `<script src="${server.url}/erizo.js"></script><script src="page.js"></script>`;
  const files = new Map([
    ['/page.js', ['text/javascript', script]],
    ['/page.css', ['text/css', css]],
  ]);
  const site = createServer((request, response) => {
    const [type, body] = files.get(request.url) ?? ['text/html', page];
    response.setHeader('content-type', `${type}; charset=utf-8`);
    response.setHeader('content-security-policy', policy);
    response.end(body);
  });
  await once(site.listen(0, '127.0.0.1'), 'listening');
  resources.add({
    close: () => {
      site.close();
      site.closeAllConnections();
    },
  });
  return { url: `http://localhost:${site.address().port}/` };
}
