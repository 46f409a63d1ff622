import { isIPv6, type AddressInfo } from 'node:net';
import staticFiles from '@fastify/static';
import { fastify, type FastifyError, type FastifyInstance } from 'fastify';
import type { Logger } from '../logging/logger.js';
import { ErizoError, messageOf } from '../protocol/errors.js';

const MAX_BODY_BYTES = 64 * 1024;
const REQUEST_TIMEOUT_MS = 30_000;

const STATUS_OF_CODE: Record<string, number> = {
  'bad-request': 400,
  unauthorized: 403,
  'not-found': 404,
  limit: 429,
  unavailable: 503,
  timeout: 504,
};

export interface HttpOptions {
  /** The folder that holds erizo.js. */
  bundleRoot: string;
  isReady: () => boolean;
  log: Logger;
}

/** The HTTP server with the routes that belong to no service. Errors are plain text. */
export function createHttpServer({ bundleRoot, isReady, log }: HttpOptions): FastifyInstance {
  const app = fastify({
    bodyLimit: MAX_BODY_BYTES,
    requestTimeout: REQUEST_TIMEOUT_MS,
    forceCloseConnections: true,
    routerOptions: { ignoreTrailingSlash: true },
  });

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

  app.get('/healthz', (_request, reply) =>
    isReady() ? reply.send('ok') : reply.code(503).send('No media process is running'),
  );

  void app.register(async (scope) => {
    await scope.register(staticFiles, { root: bundleRoot, serve: false });
    scope.get('/erizo.js', (_request, reply) =>
      reply.header('access-control-allow-origin', '*').sendFile('erizo.js'),
    );
  });

  return app;
}

/** Returns a URL that works on this machine. A failure's message names its remedy. */
export async function listen(app: FastifyInstance, host: string, port: number): Promise<string> {
  await app.ready();
  try {
    await app.listen({ host, port });
  } catch (cause) {
    throw new ErizoError('unavailable', explainListenError(cause, host, port), { cause });
  }
  const name = host === '0.0.0.0' || host === '::' ? '127.0.0.1' : host;
  const bound = app.server.address() as AddressInfo;
  return `http://${isIPv6(name) ? `[${name}]` : name}:${String(bound.port)}`;
}

function explainListenError(error: unknown, host: string, port: number): string {
  const tcpPort = `TCP port ${String(port)}`;
  switch ((error as NodeJS.ErrnoException).code) {
    case 'EADDRINUSE':
      return `${tcpPort} is in use. Stop the program that holds it, or choose another with --port.`;
    case 'EACCES':
      return `This user may not bind ${tcpPort}. Choose one above 1023 with --port.`;
    case 'EADDRNOTAVAIL':
    case 'ENOTFOUND':
    case 'EAI_AGAIN':
      return `${host} is not an address of this machine. Choose one with --host, or 0.0.0.0 for all.`;
    default:
      return `Cannot listen on ${tcpPort} of ${host}: ${messageOf(error)}`;
  }
}
