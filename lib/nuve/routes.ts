/** Nuve's REST API. Its replies and error texts are Licode's. */
import cors from '@fastify/cors';
import formBody from '@fastify/formbody';
import type { FastifyInstance, FastifyRequest } from 'fastify';
import qs from 'qs';
import * as v from 'valibot';
import type { Logger } from '../logging/logger.js';
import { ErizoError } from '../protocol/errors.js';
import { Name, RoomInfo, type NuveApi, type TokenAddress } from '../protocol/nuve.js';
import { check, Id } from '../protocol/schema.js';
import type { Remote } from '../rpc/api.js';
import { Authenticator, type Caller, type KeyOf } from './authenticator.js';
import { noSuchRoom } from './nuve.js';

const CHALLENGE = 'MAuth realm="http://marte3.dit.upm.es"';
const REFUSAL_LOG_INTERVAL_MS = 1000;

/** Clients write "not set" as null, and forms write booleans as text. */
const orUnset = <Schema extends v.GenericSchema>(schema: Schema) =>
  v.optional(
    v.pipe(
      v.nullable(schema),
      v.transform((value) => value ?? undefined),
    ),
  );
const Flag = orUnset(
  v.pipe(
    v.union([v.boolean(), v.picklist(['true', 'false'])]),
    v.transform((value) => String(value) === 'true'),
  ),
);

const HasName = v.object({ name: v.pipe(v.string(), v.minLength(1)) });
const RoomRequest = v.object({
  name: Name,
  options: orUnset(
    v.object({
      p2p: Flag,
      getOrCreate: Flag,
      test: Flag,
      data: orUnset(RoomInfo.entries.data.wrapped),
      mediaConfiguration: orUnset(Name),
    }),
  ),
});
const HasUser = v.object({ username: v.string(), role: v.string() });
const User = v.object({ username: Name, role: Name });

type InRoom = FastifyRequest<{ Params: { id: string } }>;

export interface NuveRoutesOptions {
  nuve: Remote<NuveApi>;
  keyOf: KeyOf;
  addressFor: (request: FastifyRequest) => TokenAddress;
  log: Logger;
}

export async function nuveRoutes(app: FastifyInstance, options: NuveRoutesOptions): Promise<void> {
  await acceptBodies(app);
  const authenticator = new Authenticator(options.keyOf);
  await app.register(
    async (rooms) => {
      await rooms.register(cors, {
        methods: ['GET', 'POST'],
        strictPreflight: false,
        optionsSuccessStatus: 200,
      });
      requireService(rooms, authenticator, options.log);
      roomRoutes(rooms, options);
    },
    { prefix: '/rooms' },
  );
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

function requireService(app: FastifyInstance, authenticator: Authenticator, log: Logger): void {
  let quietUntil = 0;
  app.decorateRequest('caller');
  app.addHook('onRequest', async (request, reply) => {
    reply.header('cache-control', 'no-store');
    const verdict = await authenticator.check(request.headers.authorization);
    if (!('refusal' in verdict)) {
      request.setDecorator('caller', verdict);
      return;
    }
    // Strangers must not be able to fill the log.
    if (performance.now() >= quietUntil) {
      quietUntil = performance.now() + REFUSAL_LOG_INTERVAL_MS;
      log.info({ reason: verdict.refusal, ip: request.ip }, 'Refused a REST request');
    }
    reply.code(401).header('www-authenticate', CHALLENGE);
    return reply.send({ 'WWW-Authenticate': CHALLENGE });
  });
}

function roomRoutes(app: FastifyInstance, { nuve, addressFor, log }: NuveRoutesOptions): void {
  const present = ({ id, ...rest }: RoomInfo) => ({ _id: id, ...rest });

  function roomOf(request: InRoom) {
    if (!v.is(Id, request.params.id)) throw noSuchRoom();
    return { roomId: request.params.id, serviceId: callerOf(request).serviceId };
  }

  app.post('/', async (request) => {
    if (!v.is(HasName, request.body)) throw new ErizoError('bad-request', 'Invalid room');
    const { name, options } = check(RoomRequest, request.body, 'Invalid room');
    const { serviceId } = callerOf(request);
    const { roomId } = await nuve.request('create-room', { ...options, name, serviceId });
    if (options?.p2p) log.warn({ roomId }, 'p2p has no effect: media passes through the server');
    return present(await nuve.request('get-room', { roomId, serviceId }));
  });

  app.get('/', async (request) => {
    const { rooms } = await nuve.request('list-rooms', { serviceId: callerOf(request).serviceId });
    return rooms.map(present);
  });

  app.get('/:id', async (request: InRoom) =>
    present(await nuve.request('get-room', roomOf(request))),
  );

  app.post('/:id/tokens', async (request: InRoom, reply) => {
    const caller = callerOf(request);
    // MAuth does not sign the body, so with it only the header counts.
    const user = caller.scheme === 'mauth' ? caller.user : request.body;
    if (!v.is(HasUser, user)) return reply.code(401).send('Name and role?');
    const { token } = await nuve.request('create-token', {
      ...check(User, user, 'Invalid token request'),
      ...roomOf(request),
      ...addressFor(request),
    });
    return token;
  });
}
