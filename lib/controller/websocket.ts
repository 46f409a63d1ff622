import { isIP } from 'node:net';
import type { Duplex } from 'node:stream';
import websocket, { type WebSocket } from '@fastify/websocket';
import type { FastifyInstance } from 'fastify';
import { CLOSE_TO_RESUME, CLOSED_ABRUPTLY, readLinkFrame } from '../protocol/resume.js';
import { SIGNALLING_PATH } from '../protocol/signalling.js';
import { Quota } from '../rpc/quota.js';
import { Allowance } from './allowance.js';
import { Link, Resumptions, type Line, type LinkOptions } from './resumptions.js';
import type { SessionOptions } from './session.js';

const MAX_SOCKETS = 20_000;
const STRANGERS = { name: 'sockets that have not joined', total: 3000, perAddress: 1000 };
const MAX_MESSAGE_BYTES = 1024 * 1024;
const MAX_KIB_BEFORE_JOIN = 16;
const MAX_UNSENT_MIB = 8;
/** Of frames that reach no session, and so escape its limits. */
const IDLE_FRAME_RATE = { burst: 10_000, perSecond: 100 };
const HEARTBEAT_MS = 15_000;
const CLOSE_TIMEOUT_MS = 1000;

const CloseCode = {
  goingAway: 1001,
  unsupportedData: 1003,
  policy: 1008,
  tooBig: 1009,
  tryLater: 1013,
} as const;

export interface SignallingOptions extends Omit<LinkOptions, 'resumptions'> {
  monitor?: SessionOptions['monitor'];
}

/** Serves the signalling WebSocket. Any origin may connect: the token decides who gets in. */
export async function signallingRoutes(
  app: FastifyInstance,
  { controller, log, monitor }: SignallingOptions,
): Promise<void> {
  const clients = new Set<() => Promise<void>>();
  const resumptions = new Resumptions();
  const strangers = new Quota(STRANGERS);

  await app.register(websocket, {
    options: { maxPayload: MAX_MESSAGE_BYTES },
    errorHandler(error, socket) {
      // `ws` has already sent the close code that names the fault.
      log.info({ reason: error.message }, 'Closed a faulty WebSocket');
      hangUp(socket, CloseCode.policy, 'Invalid frame');
    },
    async preClose() {
      const stopping = [...clients].map((stop) => stop());
      resumptions.close();
      await Promise.all(stopping);
    },
  });

  app.get(SIGNALLING_PATH, { websocket: true }, (socket, request) => {
    // Behind a proxy it comes from a header, which can hold any text.
    const address = isIP(request.ip) ? request.ip : undefined;
    const entry =
      clients.size < MAX_SOCKETS
        ? strangers.enter(address)
        : `The server has its limit of ${String(MAX_SOCKETS)} clients`;
    if (typeof entry === 'string') {
      monitor?.notify('refused', { code: 'limit' });
      hangUp(socket, CloseCode.tryLater, entry);
      socket.pause();
      return;
    }
    const options = { controller, log, monitor, resumptions, address, onKnown: entry };
    serveSocket(socket, request.raw.socket, options);
    const closed = new Promise((resolve) => socket.once('close', resolve));
    const stop = async () => {
      hangUp(socket, CloseCode.goingAway, 'The server is stopping');
      await closed;
    };
    clients.add(stop);
    socket.once('close', () => {
      clients.delete(stop);
      entry();
    });
  });
}

export interface SocketOptions extends SignallingOptions, LinkOptions {
  address?: string;
  /** Told, perhaps more than once, that the client has joined or resumed. */
  onKnown?: () => void;
}

/** Runs or resumes a session on a socket, and ends a socket whose client is gone or does not read. */
export function serveSocket(socket: WebSocket, wire: Duplex, options: SocketOptions): void {
  const { log, monitor, resumptions, onKnown } = options;
  let isExpelled = false;
  const drop = (code: number, reason: string) => {
    if (socket.readyState !== socket.OPEN) return;
    isExpelled = true;
    log.info({ reason }, 'Closed a WebSocket');
    hangUp(socket, code, reason);
  };
  const dropIfBackedUp = () => {
    if (socket.bufferedAmount <= MAX_UNSENT_MIB * 1024 * 1024) return;
    drop(CloseCode.policy, `Too slow to read: more than ${String(MAX_UNSENT_MIB)} MiB waits`);
  };

  const line: Line = {
    address: options.address,
    send(json) {
      if (link.hasJoined) onKnown?.();
      dropIfBackedUp();
      if (socket.readyState === socket.OPEN) socket.send(json);
    },
    close(reason) {
      drop(CloseCode.policy, reason);
    },
    cut() {
      socket.terminate();
    },
    setPaused(isPaused) {
      if (isPaused) socket.pause();
      else socket.resume();
    },
  };
  let link = new Link(line, options);

  const resume = (key: string, received: number) => {
    link.end();
    const outcome = resumptions.resume(key, received, line);
    if (typeof outcome === 'string') {
      line.close(outcome);
      return;
    }
    link = outcome;
    monitor?.notify('recovered', { kind: 'resume' });
    onKnown?.();
  };

  // Counted on the wire, ahead of `ws`, which would first gather a whole message.
  let bytesBeforeJoin = 0;
  wire.prependListener('data', function limitStranger(chunk: Buffer) {
    if (link.hasJoined) {
      wire.off('data', limitStranger);
    } else if ((bytesBeforeJoin += chunk.length) > MAX_KIB_BEFORE_JOIN * 1024) {
      drop(CloseCode.tooBig, `More than ${String(MAX_KIB_BEFORE_JOIN)} KiB before joining`);
      socket.pause();
    }
  });

  const idleFrames = new Allowance(IDLE_FRAME_RATE);
  const onIdleFrame = () => {
    idleFrames.spend(1);
    if (idleFrames.msUntil(0) === 0) return;
    const rate = String(IDLE_FRAME_RATE.perSecond);
    drop(CloseCode.policy, `More than ${rate} pings, pongs or needless acks a second`);
    socket.pause();
  };

  let hasAnswered = true;
  const heartbeat = setInterval(() => {
    // The answer of a paused socket waits, unread, behind its messages.
    if (hasAnswered || socket.isPaused) socket.ping();
    else if (link.canResume) line.cut();
    else drop(CloseCode.policy, 'No answer to a ping');
    hasAnswered = false;
  }, HEARTBEAT_MS);

  let isFirstMessage = true;
  const receive = (json: string) => {
    const frame = readLinkFrame(json);
    if (!frame) link.receive(line, json);
    else if ('resume' in frame && isFirstMessage) resume(frame.resume.key, frame.resume.received);
    else if (!('ack' in frame && link.acknowledge(frame.ack))) onIdleFrame();
    isFirstMessage = false;
  };

  socket.on('pong', () => {
    hasAnswered = true;
    onIdleFrame();
  });
  socket.on('ping', () => {
    dropIfBackedUp(); // `ws` answers pings by itself, into the same buffer
    onIdleFrame();
  });
  socket.on('message', (data, isBinary) => {
    hasAnswered = true;
    if (isBinary) drop(CloseCode.unsupportedData, 'Expected text messages');
    else if (socket.readyState === socket.OPEN) receive((data as Buffer).toString());
  });
  socket.on('error', () => (isExpelled = true));
  socket.once('close', (code) => {
    clearInterval(heartbeat);
    link.onClosed(line, isExpelled || (code !== CLOSED_ABRUPTLY && code !== CLOSE_TO_RESUME));
  });
}

/** Closes politely, but does not wait long for a peer that never answers. */
function hangUp(socket: WebSocket, code: number, reason: string): void {
  socket.close(code, reason);
  setTimeout(() => {
    socket.terminate();
  }, CLOSE_TIMEOUT_MS).unref();
}
