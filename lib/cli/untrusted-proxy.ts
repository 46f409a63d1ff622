import type { FastifyInstance, FastifyRequest } from 'fastify';
import type { Logger } from '../logging/logger.js';

/** Warns once of a proxy that is not believed: only the browser would see the wrong address. */
export function warnOfUntrustedProxy(app: FastifyInstance, log: Logger): void {
  let hasWarned = false;
  app.addHook('onRequest', (request, _reply, done) => {
    if (!hasWarned && isDisbelieved(request)) {
      hasWarned = true;
      log.warn(
        { proxy: request.socket.remoteAddress },
        'Ignored X-Forwarded headers, so tokens may name the wrong address. ' +
          'If this proxy is yours, set --public-url or add it to --trust-proxy.',
      );
    }
    done();
  });
}

function isDisbelieved({ headers, host, protocol }: FastifyRequest): boolean {
  const differs = (name: string, believed: string) => {
    const claimed = headers[name]?.toString().split(',').at(-1)?.trim();
    return Boolean(claimed) && claimed !== believed;
  };
  return differs('x-forwarded-host', host) || differs('x-forwarded-proto', protocol);
}
