/** Serves Nuve's REST API, whose routes are in rest/. */
import cors from '@fastify/cors';
import formBody from '@fastify/formbody';
import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify';
import qs from 'qs';
import type { Logger } from '../logging/logger.js';
import type { RoomAdminApi } from '../protocol/controller.js';
import type { Credentials, NuveApi, TokenAddress } from '../protocol/nuve.js';
import type { Remote } from '../rpc/api.js';
import { Authenticator, type Caller } from './authenticator.js';
import {
  httpError,
  NOT_AUTHORIZED,
  type Call,
  type Operation,
  type OperationGroup,
} from './rest/operation.js';
import { ROOM_OPERATIONS } from './rest/room-operations.js';
import { SERVICE_OPERATIONS } from './rest/service-operations.js';
import { Services } from './services.js';
import type { Store } from './store.js';

const CHALLENGE = 'MAuth realm="http://marte3.dit.upm.es"';
const REFUSAL_LOG_INTERVAL_MS = 1000;
const GROUPS = [ROOM_OPERATIONS, SERVICE_OPERATIONS];
const JSON_TYPE = 'application/json; charset=utf-8';

export interface NuveRoutesOptions {
  nuve: Remote<NuveApi>;
  controller: Remote<RoomAdminApi>;
  /** For the services' keys, and the signatures that have been used. */
  store: Store;
  superservice: Credentials;
  addressFor: (request: FastifyRequest) => TokenAddress;
  log: Logger;
}

export async function nuveRoutes(app: FastifyInstance, options: NuveRoutesOptions): Promise<void> {
  await acceptBodies(app);
  for (const group of GROUPS) {
    await app.register(
      async (scope) => {
        await scope.register(cors, {
          methods: [...new Set(group.operations.map(({ method }) => method))],
          strictPreflight: false,
          optionsSuccessStatus: 200,
        });
        requireService(scope, group, options);
        for (const operation of group.operations) serve(scope, operation, options);
      },
      { prefix: group.prefix },
    );
  }

  let description: string | undefined;
  app.get('/openapi.json', async (_request, reply) => {
    description ??= JSON.stringify((await import('./rest/openapi.js')).describeApi(GROUPS));
    return reply.header('access-control-allow-origin', '*').type(JSON_TYPE).send(description);
  });
}

async function acceptBodies(app: FastifyInstance): Promise<void> {
  await app.register(formBody, { parser: (text) => qs.parse(text) });
  // Some of Licode's clients call an empty body JSON.
  const parseJson = app.getDefaultJsonParser('error', 'error');
  app.addContentTypeParser<string>(
    'application/json',
    { parseAs: 'string' },
    (request, body, done) => {
      if (body === '') done(null, undefined);
      else void parseJson(request, body, done);
    },
  );
}

const callerOf = (request: FastifyRequest) => request.getDecorator<Caller>('caller');

const challenge = (reply: FastifyReply) =>
  reply.code(401).header('www-authenticate', CHALLENGE).send({ 'WWW-Authenticate': CHALLENGE });

function requireService(app: FastifyInstance, group: OperationGroup, options: NuveRoutesOptions) {
  const { store, superservice, log } = options;
  const services = new Services(store, superservice);
  const authenticator = new Authenticator(services, store);
  let quietUntil = 0;
  app.decorateRequest('caller');

  app.addHook('onRequest', async (request, reply) => {
    reply.header('cache-control', 'no-store');
    const verdict = await authenticator.check(request.headers.authorization);
    if ('refusal' in verdict) {
      // Strangers must not be able to fill the log.
      if (performance.now() >= quietUntil) {
        quietUntil = performance.now() + REFUSAL_LOG_INTERVAL_MS;
        log.info({ reason: verdict.refusal, ip: request.ip }, 'Refused a REST request');
      }
      return challenge(reply);
    }
    if (group.isForSuperservice && !services.isSuperservice(verdict.serviceId)) {
      throw httpError(401, NOT_AUTHORIZED);
    }
    request.setDecorator('caller', verdict);
  });

  // The service may have been deleted while the body was on its way.
  app.addHook('preHandler', async (request, reply) => {
    if (!(await services.find(callerOf(request).serviceId))) return challenge(reply);
  });
}

function serve(app: FastifyInstance, operation: Operation, options: NuveRoutesOptions): void {
  const { nuve, controller, addressFor } = options;
  app.route<{ Params: Call['params'] }>({
    method: operation.method,
    url: operation.path || '/',
    async handler(request, reply) {
      const result = await operation.run({
        caller: callerOf(request),
        params: request.params,
        body: request.body,
        tokenAddress: () => addressFor(request),
        nuve,
        controller,
      });
      if (typeof operation.reply === 'string') return result;
      return reply.type(JSON_TYPE).send(JSON.stringify(result));
    },
  });
}
