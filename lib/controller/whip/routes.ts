/** WHIP (RFC 9725) and WHEP over HTTP. Any origin may call: the token decides who gets in. */
import { isIP } from 'node:net';
import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify';
import type { Logger } from '../../logging/logger.js';
import { readFragment } from '../../sdp/fragment.js';
import { Gateway, type Created, type GatewayOptions, type Offered } from './gateway.js';
import { bearerOf, iceServerLinks, prefixOf, requireMatch, requireType } from './headers.js';
import { Refusal } from './refusal.js';

const SDP = 'application/sdp';
const FRAGMENT = 'application/trickle-ice-sdpfrag';
const RETRY_AFTER_S = 2;
const REFUSAL_LOG_INTERVAL_MS = 1000;
const MAX_LOGGED_TEXT = 500;

const COMMON_HEADERS = {
  'cache-control': 'no-store',
  'access-control-allow-origin': '*',
  'access-control-expose-headers':
    'Location, Link, ETag, Erizo-Stream-Id, Retry-After, WWW-Authenticate, Accept-Post, Accept-Patch',
};

type Request = FastifyRequest<{
  Params: { id?: string; streamId?: string };
  Body: string | undefined;
}>;
type Handler = (request: Request, reply: FastifyReply) => FastifyReply | Promise<FastifyReply>;

export function whipRoutes(app: FastifyInstance, options: GatewayOptions, done: () => void): void {
  const gateway = new Gateway(options);
  app.addHook('preClose', () => gateway.close());
  app.addHook('onRequest', (_request, reply, next) => {
    reply.headers(COMMON_HEADERS);
    next();
  });
  // Each method checks its own type.
  app.removeAllContentTypeParsers();
  app.addContentTypeParser('*', { parseAs: 'string' }, (_request, body, next) => {
    next(null, body);
  });
  explainRefusals(app, options.log);

  serveEndpoint(app, '/whip', '/whip/sessions', (offered) => gateway.publish(offered));
  for (const url of ['/whep', '/whep/:streamId']) {
    serveEndpoint(app, url, '/whep/sessions', (offered, id) => gateway.play(offered, id));
  }
  for (const url of ['/whip/sessions/:id', '/whep/sessions/:id']) serveSession(app, url, gateway);
  done();
}

function serveEndpoint(
  app: FastifyInstance,
  url: string,
  sessionsUrl: string,
  open: (offered: Offered, streamId: string | undefined) => Promise<Created>,
): void {
  const methods: Record<string, Handler> = {
    // By this type a player can tell that the URL is WHEP.
    GET: (_request, reply) => reply.type(SDP).send(''),
    async POST({ headers, body = '', ip, params }, reply) {
      const token = bearerOf(headers);
      requireType(headers, SDP);
      // Behind a proxy it comes from a header, which can hold any text.
      const address = isIP(ip) ? ip : undefined;
      const created = await open({ token, sdp: body, address }, params.streamId);
      const links = iceServerLinks(created.iceServers);
      // OBS takes a relative Location for a whole path, so it must start at the root.
      const location = `${prefixOf(headers)}${sessionsUrl}/${created.id}`;
      reply.code(201).type(SDP);
      reply.headers({ location, etag: created.etag, 'erizo-stream-id': created.streamId });
      if (links.length > 0) reply.header('link', links);
      return reply.header('accept-patch', FRAGMENT).send(Buffer.from(created.sdp));
    },
  };
  serve(app, url, methods, { 'accept-post': SDP });
}

function serveSession(app: FastifyInstance, url: string, gateway: Gateway): void {
  const find = ({ params, headers }: Request) => gateway.find(params.id ?? '', bearerOf(headers));
  const methods: Record<string, Handler> = {
    GET(request, reply) {
      find(request);
      return reply.code(204).send();
    },
    async PATCH(request, reply) {
      const session = find(request);
      requireType(request.headers, FRAGMENT);
      const lacksEtag = requireMatch(request.headers, session.etag) === 'any';
      const restarted = await session.patch(readFragment(request.body ?? ''), lacksEtag);
      if (restarted === undefined) return reply.code(204).send();
      return reply.type(FRAGMENT).header('etag', session.etag).send(Buffer.from(restarted));
    },
    async DELETE({ params, headers }, reply) {
      await gateway.delete(params.id ?? '', bearerOf(headers));
      return reply.send();
    },
  };
  serve(app, url, methods, { 'accept-patch': FRAGMENT });
}

/** Adds HEAD, OPTIONS and the refusal of every other method. */
function serve(
  app: FastifyInstance,
  url: string,
  methods: Record<string, Handler>,
  accepts: Record<string, string>,
): void {
  const allow = [...Object.keys(methods), 'HEAD', 'OPTIONS'].join(', ');
  app.all(url, async (request: Request, reply) => {
    reply.headers(accepts);
    const handler = methods[request.method === 'HEAD' ? 'GET' : request.method];
    if (handler) return handler(request, reply);
    reply.header('allow', allow);
    if (request.method !== 'OPTIONS') throw new Refusal(405, `Expected one of ${allow}`);
    reply.headers({
      'access-control-allow-methods': allow,
      'access-control-allow-headers': 'Authorization, Content-Type, If-Match, *',
      'access-control-max-age': 7200,
    });
    return reply.send();
  });
}

/** Encoders show little more than the status, so the reason also goes to the log. */
function explainRefusals(app: FastifyInstance, log: Logger): void {
  let quietUntil = 0;
  app.setErrorHandler((error, request, reply) => {
    const refusal = Refusal.from(error);
    if (!refusal) throw error;
    const { status, message } = refusal;
    // Strangers must not be able to fill the log, nor waiting players to drown it.
    if (status !== 409 && performance.now() >= quietUntil) {
      quietUntil = performance.now() + REFUSAL_LOG_INTERVAL_MS;
      const reason = message.slice(0, MAX_LOGGED_TEXT);
      const fields = { route: request.routeOptions.url, status, reason, ip: request.ip };
      log.info(fields, 'Refused a WHIP or WHEP request');
    }
    if (status === 401) {
      const detail = request.headers.authorization ? ', error="invalid_token"' : '';
      reply.header('www-authenticate', `Bearer realm="erizo"${detail}`);
    }
    if (status === 409 || status === 503) reply.header('retry-after', RETRY_AFTER_S);
    return reply.code(status).type('text/plain; charset=utf-8').send(message);
  });
}
