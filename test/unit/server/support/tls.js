import { once } from 'node:events';
import { request as httpRequest } from 'node:http';
import { createServer, request as httpsRequest } from 'node:https';
import { connect } from 'node:net';
import { text } from 'node:stream/consumers';
import { generate } from 'selfsigned';
import { onTestFinished } from 'vitest';

/** For localhost and 127.0.0.1. */
export async function makeKeyPair(options) {
  const subject = [{ name: 'commonName', value: 'localhost' }];
  const made = await generate(subject, { keyType: 'ec', algorithm: 'sha256', ...options });
  return { cert: made.cert, key: made.private };
}

/** Unlike `fetch`, it takes `ca` and a Host header. With `json` it is a POST. */
export async function call(url, { json, headers, ...options } = {}) {
  const request = (url.startsWith('https') ? httpsRequest : httpRequest)(url, {
    method: json ? 'POST' : 'GET',
    headers: { 'content-type': 'application/json', ...headers },
    agent: false,
    ...options,
  });
  const [response] = await once(request.end(JSON.stringify(json)), 'response');
  return { status: response.statusCode, body: await text(response) };
}

/** Ends TLS and passes HTTP and WebSockets on to `target`, with a Host header of its own. */
export async function startTlsProxy(target) {
  const { host, hostname, port } = new URL(target);
  const pair = await makeKeyPair();
  const headersOf = ({ headers, socket }) => ({
    ...headers,
    host,
    'x-forwarded-host': headers.host,
    'x-forwarded-proto': 'https',
    'x-forwarded-for': socket.remoteAddress,
  });
  const proxy = createServer(pair, (request, response) => {
    const options = { method: request.method, headers: headersOf(request), agent: false };
    const onward = httpRequest(target + request.url, options, (reply) => {
      reply.pipe(response.writeHead(reply.statusCode, reply.headers));
    });
    request.pipe(onward);
  });
  proxy.on('upgrade', (request, socket) => {
    const lines = Object.entries(headersOf(request)).map((header) => `${header.join(': ')}\r\n`);
    const onward = connect(port, hostname);
    onward.write(`GET ${request.url} HTTP/1.1\r\n${lines.join('')}\r\n`);
    for (const end of [socket, onward]) end.on('error', () => end.destroy());
    socket.pipe(onward).pipe(socket);
  });
  await once(proxy.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void proxy.close());
  return { url: `https://localhost:${proxy.address().port}`, ca: pair.cert };
}
