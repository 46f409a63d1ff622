import { once } from 'node:events';
import { createServer as createHttpServer } from 'node:http';
import { createServer as createHttpsServer } from 'node:https';
import { connect } from 'node:net';
import { expect, onTestFinished, test, vi } from 'vitest';
import { WebSocket, WebSocketServer } from 'ws';
import { limitConnections } from '../../../lib/cli/connection-limit.ts';
import { call, makeKeyPair } from './support/tls.js';

async function start(server, trustProxy = []) {
  const log = { warn: vi.fn() };
  limitConnections(server, { name: 'connections', total: 3, perAddress: 1, trustProxy, log });
  new WebSocketServer({ server });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close());
  const { port } = server.address();
  async function hold() {
    const socket = connect(port, '127.0.0.1');
    onTestFinished(() => socket.destroy());
    await once(server, 'connection');
    return socket;
  }
  return { port, hold, log };
}

test('only the total applies to a trusted proxy', async () => {
  const { hold } = await start(createHttpServer(), ['127.0.0.0/8']);
  for (let count = 0; count < 3; count++) await hold();
  const [answer] = await once(await hold(), 'data');
  expect(String(answer)).toMatch(/503.*The server has its limit of 3 connections/s);
});

test('over TLS, a stalled handshake counts and a WebSocket does not', async () => {
  const pair = await makeKeyPair();
  const { port, hold, log } = await start(createHttpsServer(pair));
  const socket = new WebSocket(`wss://127.0.0.1:${port}/signalling`, { ca: pair.cert });
  onTestFinished(() => socket.terminate());
  await once(socket, 'open');
  await hold();
  expect(log.warn).not.toHaveBeenCalled();
  await expect(call(`https://127.0.0.1:${port}`, { ca: pair.cert })).rejects.toThrow();
  expect(log.warn.mock.calls[0][0].reason).toBe('This address has its limit of 1 connections');
});
