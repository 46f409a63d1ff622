import { isIP } from 'node:net';
import type { Duplex } from 'node:stream';
import websocket, { type WebSocket } from '@fastify/websocket';
import type { FastifyInstance } from 'fastify';
import type { Logger } from '../logging/logger.js';
import { SIGNALLING_PATH } from '../protocol/signalling.js';
import type { Controller } from './controller.js';

const MAX_SOCKETS = 20_000;
const MAX_MESSAGE_BYTES = 1024 * 1024;
const MAX_KIB_BEFORE_JOIN = 16;
const MAX_UNSENT_BYTES = 8 * 1024 * 1024;
const HEARTBEAT_MS = 15_000;
const CLOSE_TIMEOUT_MS = 1000;

const CloseCode = {
  goingAway: 1001,
  unsupportedData: 1003,
  policy: 1008,
  tooBig: 1009,
  tryLater: 1013,
} as const;

export interface SignallingOptions {
  controller: Pick<Controller, 'accept'>;
  log: Logger;
}

/** Serves the signalling WebSocket. Any origin may connect: the token decides who gets in. */
export async function signallingRoutes(
  app: FastifyInstance,
  options: SignallingOptions,
): Promise<void> {
  const clients = new Set<() => Promise<void>>();

  await app.register(websocket, {
    options: { maxPayload: MAX_MESSAGE_BYTES },
    errorHandler(error, socket) {
      // `ws` has already sent the close code that names the fault.
      options.log.info({ reason: error.message }, 'Closed a faulty WebSocket');
      hangUp(socket, CloseCode.policy, 'Invalid frame');
    },
    async preClose() {
      await Promise.all([...clients].map((stop) => stop()));
    },
  });

  app.get(SIGNALLING_PATH, { websocket: true }, (socket, request) => {
    if (clients.size >= MAX_SOCKETS) {
      hangUp(
        socket,
        CloseCode.tryLater,
        `The server has its limit of ${String(MAX_SOCKETS)} clients`,
      );
      socket.pause();
      return;
    }
    // Behind a proxy it comes from a header, which can hold any text.
    serveSocket(socket, request.raw.socket, options, isIP(request.ip) ? request.ip : undefined);
    const closed = new Promise((resolve) => socket.once('close', resolve));
    const stop = async () => {
      hangUp(socket, CloseCode.goingAway, 'The server is stopping');
      await closed;
    };
    clients.add(stop);
    socket.once('close', () => clients.delete(stop));
  });
}

/** Runs a session on a socket, and ends a socket whose client is gone or does not read. */
export function serveSocket(
  socket: WebSocket,
  wire: Duplex,
  { controller, log }: SignallingOptions,
  address?: string,
): void {
  const drop = (code: number, reason: string) => {
    if (socket.readyState !== socket.OPEN) return;
    log.info({ reason }, 'Closed a WebSocket');
    hangUp(socket, code, reason);
  };
  const dropIfBackedUp = () => {
    if (socket.bufferedAmount > MAX_UNSENT_BYTES) drop(CloseCode.policy, 'Too slow to read');
  };

  const session = controller.accept({
    address,
    send(json) {
      dropIfBackedUp();
      if (socket.readyState === socket.OPEN) socket.send(json);
    },
    close(reason) {
      drop(CloseCode.policy, reason);
    },
    setPaused(isPaused) {
      if (isPaused) socket.pause();
      else socket.resume();
    },
  });

  // Counted on the wire, ahead of `ws`, which would first gather a whole message.
  let bytesBeforeJoin = 0;
  wire.prependListener('data', function limitStranger(chunk: Buffer) {
    if (session.hasJoined) {
      wire.off('data', limitStranger);
    } else if ((bytesBeforeJoin += chunk.length) > MAX_KIB_BEFORE_JOIN * 1024) {
      drop(CloseCode.tooBig, `More than ${String(MAX_KIB_BEFORE_JOIN)} KiB before joining`);
      socket.pause();
    }
  });

  let hasAnswered = true;
  const heartbeat = setInterval(() => {
    // The answer of a paused socket waits, unread, behind its messages.
    if (hasAnswered || socket.isPaused) socket.ping();
    else drop(CloseCode.policy, 'No answer to a ping');
    hasAnswered = false;
  }, HEARTBEAT_MS);

  socket.on('pong', () => (hasAnswered = true));
  // `ws` answers pings by itself, into the same buffer.
  socket.on('ping', dropIfBackedUp);
  socket.on('message', (data, isBinary) => {
    hasAnswered = true;
    if (isBinary) drop(CloseCode.unsupportedData, 'Expected text messages');
    else if (socket.readyState === socket.OPEN) session.receive((data as Buffer).toString());
  });
  socket.once('close', () => {
    clearInterval(heartbeat);
    void session.close();
  });
}

/** Closes politely, but does not wait long for a peer that never answers. */
function hangUp(socket: WebSocket, code: number, reason: string): void {
  socket.close(code, reason);
  setTimeout(() => {
    socket.terminate();
  }, CLOSE_TIMEOUT_MS).unref();
}
