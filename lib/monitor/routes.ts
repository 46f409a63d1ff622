import staticFiles from '@fastify/static';
import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify';
import { prometheusContentType } from 'prom-client';
import * as v from 'valibot';
import { Offset } from '../protocol/monitor.js';
import { check, Id } from '../protocol/schema.js';
import { isSameSecret } from '../protocol/secret.js';
import type { Monitor } from './monitor.js';

const PAGE_FILES = {
  '/operator': 'index.html',
  '/operator/main.js': 'main.js',
  '/operator/page.css': 'page.css',
};

const PAGE_HEADERS = {
  'content-security-policy': [
    "default-src 'none'",
    "script-src 'self'",
    "style-src 'self'",
    "connect-src 'self'",
    "base-uri 'none'",
    "form-action 'none'",
    "frame-ancestors 'none'",
    "require-trusted-types-for 'script'",
  ].join('; '),
  'cross-origin-opener-policy': 'same-origin',
  'referrer-policy': 'no-referrer',
};

const Query = v.object({
  offset: v.optional(v.pipe(v.string(), v.digits(), v.transform(Number), Offset), '0'),
});

export interface MonitorRoutesOptions {
  monitor: Pick<Monitor, 'metrics' | 'overview' | 'room'>;
  /** The folder of the page's built files. */
  pageRoot: string;
  /** A demo may have none yet. */
  superserviceKey: () => Promise<string | undefined>;
  metricsToken: string | undefined;
}

/** `/metrics`, and the operator's page with its data. Only the page's own files need no secret. */
export async function monitorRoutes(
  app: FastifyInstance,
  { monitor, pageRoot, superserviceKey, metricsToken }: MonitorRoutesOptions,
): Promise<void> {
  await app.register(staticFiles, { root: pageRoot, serve: false });
  for (const [route, file] of Object.entries(PAGE_FILES)) {
    app.get(route, (_request, reply) => reply.headers(PAGE_HEADERS).sendFile(file));
  }

  await app.register(metricsRoutes, { monitor, superserviceKey, metricsToken });

  const operators = admitting('the superservice key', async () => [await superserviceKey()]);
  const offsetOf = ({ query }: FastifyRequest) => check(Query, query, 'Invalid query').offset;
  app.get('/operator/rooms', operators, (request) => monitor.overview(offsetOf(request)));
  app.get<{ Params: { id: string } }>('/operator/rooms/:id', operators, (request) =>
    monitor.room(check(Id, request.params.id, 'Invalid room id'), offsetOf(request)),
  );
}

export function metricsRoutes(
  app: FastifyInstance,
  { monitor, superserviceKey, metricsToken }: Omit<MonitorRoutesOptions, 'pageRoot'>,
  done: () => void,
): void {
  const scrapers = admitting('erizoController.metricsToken or the superservice key', async () => [
    metricsToken,
    await superserviceKey(),
  ]);
  app.get('/metrics', scrapers, async (_request, reply) => {
    const text = await monitor.metrics();
    return reply.type(prometheusContentType).send(text);
  });

  done();
}

/** Route options that refuse whoever bears none of the secrets. */
function admitting(description: string, secrets: () => Promise<(string | undefined)[]>) {
  return {
    async onRequest(request: FastifyRequest, reply: FastifyReply) {
      reply.header('cache-control', 'no-store');
      const [, bytes = ''] = /^Bearer +(.+)$/i.exec(request.headers.authorization ?? '') ?? [];
      // Node reads a header as Latin-1, and Prometheus writes UTF-8.
      const given = Buffer.from(bytes, 'latin1').toString();
      if ((await secrets()).some((secret) => secret && isSameSecret(given, secret))) return;
      return reply
        .code(401)
        .header('www-authenticate', 'Bearer realm="erizo"')
        .send(`Expected ${description} as a bearer token`);
    },
  };
}
