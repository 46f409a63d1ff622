import type { AddressInfo, Socket } from 'node:net';
import staticFiles from '@fastify/static';
import { fastify, type FastifyError, type FastifyInstance } from 'fastify';
import type { Logger } from '../logging/logger.js';
import { ErizoError, messageOf } from '../protocol/errors.js';
import { limitConnections } from './connection-limit.js';
import type { KeyPair } from './tls.js';

const MAX_BODY_BYTES = 64 * 1024;
/** The longest user name, with every character escaped. */
const MAX_PATH_PART_LENGTH = 256 * 9;
const REQUEST_TIMEOUT_MS = 30_000;
/** For a TLS handshake, and then for a request's headers. */
const GREETING_TIMEOUT_MS = 10_000;
const CONNECTIONS = { name: 'HTTP connections', total: 10_000, perAddress: 4000 };
const CLOSE_DEADLINE_MS = 2000;

const STATUS_OF_CODE: Record<string, number> = {
  'bad-request': 400,
  unauthorized: 403,
  'not-found': 404,
  limit: 429,
  unavailable: 503,
  timeout: 504,
};

export interface HttpOptions {
  /** The folder that holds erizo.js, if that is served. */
  bundleRoot?: string;
  /** Why no call can be served, if none can. */
  problem: () => string | undefined;
  tls?: KeyPair;
  /** The addresses and subnets whose X-Forwarded headers count. */
  trustProxy?: string[];
  log: Logger;
}

/** The HTTP server with the routes that belong to no service. Errors are plain text. */
export function createHttpServer(options: HttpOptions): FastifyInstance {
  const { bundleRoot, problem, tls, trustProxy = [], log } = options;
  const timing = { headersTimeout: GREETING_TIMEOUT_MS, connectionsCheckingInterval: 1000 };
  const app = fastify({
    ...(tls
      ? { https: { ...tls, ...timing, handshakeTimeout: GREETING_TIMEOUT_MS } }
      : { https: null, http: timing }),
    trustProxy: trustProxy.length > 0 && trustProxy,
    bodyLimit: MAX_BODY_BYTES,
    requestTimeout: REQUEST_TIMEOUT_MS,
    forceCloseConnections: true,
    routerOptions: { ignoreTrailingSlash: true, maxParamLength: MAX_PATH_PART_LENGTH },
  });

  limitConnections(app.server, { ...CONNECTIONS, trustProxy, log });

  app.addHook('onRequest', (_request, reply, done) => {
    reply.header('x-content-type-options', 'nosniff');
    done();
  });

  app.setErrorHandler<FastifyError | ErizoError>((error, request, reply) => {
    const status =
      (error instanceof ErizoError ? STATUS_OF_CODE[error.code] : error.statusCode) ?? 500;
    if (status === 500)
      log.error({ err: error, route: request.routeOptions.url }, 'A route failed');
    const text = status === 500 ? 'Internal error' : error.message;
    return reply.code(status).type('text/plain; charset=utf-8').send(text);
  });

  app.setNotFoundHandler((_request, reply) => reply.code(404).send('Resource not found'));

  app.get('/healthz', (_request, reply) => {
    // A page of any origin asks, to learn when a restarted server is back.
    reply.header('access-control-allow-origin', '*');
    const text = problem();
    return text === undefined ? reply.send('ok') : reply.code(503).send(text);
  });

  if (bundleRoot === undefined) return app;
  void app.register(async (scope) => {
    await scope.register(staticFiles, { root: bundleRoot, serve: false });
    scope.get('/erizo.js', (_request, reply) =>
      reply.header('access-control-allow-origin', '*').sendFile('erizo.js'),
    );
  });

  return app;
}

/**
 * Returns a function that closes the server, and cuts whatever is still open at the deadline: Node
 * would wait minutes for a peer that stalls in its TLS handshake.
 */
export function closerOf(app: FastifyInstance): () => Promise<void> {
  const sockets = new Set<Socket>();
  app.server.on('connection', (socket: Socket) => {
    sockets.add(socket);
    socket.once('close', () => sockets.delete(socket));
  });
  return async () => {
    const deadline = setTimeout(() => {
      for (const socket of sockets) socket.destroy();
    }, CLOSE_DEADLINE_MS);
    try {
      await app.close();
    } finally {
      clearTimeout(deadline);
    }
  };
}

/** Returns the port that it bound. A failure's message names `setting`, which chose the port. */
export async function listen(
  app: FastifyInstance,
  host: string,
  port: number,
  setting = '--port',
): Promise<number> {
  await app.ready();
  try {
    await app.listen({ host, port });
  } catch (cause) {
    throw new ErizoError('unavailable', explainListenError(cause, host, port, setting), { cause });
  }
  return (app.server.address() as AddressInfo).port;
}

function explainListenError(error: unknown, host: string, port: number, setting: string): string {
  const tcpPort = `TCP port ${String(port)}`;
  switch ((error as NodeJS.ErrnoException).code) {
    case 'EADDRINUSE':
      return `${tcpPort} is in use. Stop the program that holds it, or choose another with ${setting}.`;
    case 'EACCES':
      return `This user may not bind ${tcpPort}. Choose one above 1023 with ${setting}.`;
    case 'EADDRNOTAVAIL':
    case 'ENOTFOUND':
    case 'EAI_AGAIN':
      return `${host} is not an address of this machine. Choose one with --host, or 0.0.0.0 for all.`;
    default:
      return `Cannot listen on ${tcpPort} of ${host}: ${messageOf(error)}`;
  }
}
