import cors from '@fastify/cors';
import staticFiles from '@fastify/static';
import type { FastifyInstance, FastifyRequest } from 'fastify';
import * as v from 'valibot';
import { ErizoError } from '../protocol/errors.js';
import { Name, type NuveApi, type TokenAddress } from '../protocol/nuve.js';
import { check } from '../protocol/schema.js';
import type { Remote } from '../rpc/api.js';
import type { MediaPlane } from '../rpc/media-plane.js';
import { DemoRooms, type DemoCluster } from './rooms.js';

const TokenRequest = v.object({
  username: Name,
  role: v.optional(Name, 'presenter'),
  room: v.optional(Name, 'basicExampleRoom'),
  /** Of a room that the demo has opened. It takes the place of `room`. */
  roomId: v.nullish(Name),
  /** Licode's example sends `erizo` or `p2p`. */
  type: v.nullish(Name),
  mediaConfiguration: v.optional(Name),
});

export interface DemoOptions {
  /** The folder of the page's built files. */
  pageRoot: string;
  nuve: Remote<NuveApi>;
  media: MediaPlane;
  isOccupied: (roomId: string) => boolean;
  addressFor: (request: FastifyRequest) => TokenAddress;
  cluster?: DemoCluster;
}

/** The demo page and its routes. They let anyone into any room. */
export async function demoRoutes(app: FastifyInstance, options: DemoOptions): Promise<void> {
  const { pageRoot, nuve, media, isOccupied, addressFor } = options;
  const rooms = new DemoRooms(nuve, isOccupied, options.cluster);

  await app.register(staticFiles, { root: pageRoot });

  await app.register(async (anyOrigin) => {
    await anyOrigin.register(cors, { methods: ['POST'] });
    anyOrigin.post('/createToken', async (request, reply) => {
      const { room, roomId, type, mediaConfiguration, ...user } = check(
        TokenRequest,
        request.body,
        'Invalid token request',
      );
      const { token } = await nuve.request('create-token', {
        ...user,
        roomId: roomId
          ? await rooms.find(roomId)
          : await rooms.findOrCreate(room, mediaConfiguration, type === 'p2p'),
        ...addressFor(request),
      });
      return reply.header('cache-control', 'no-store').type('text/plain').send(token);
    });
  });

  app.get('/demo/stats', async (request) => {
    if (!isFromThisMachine(request)) {
      throw new ErizoError('unauthorized', 'Statistics are served over loopback only');
    }
    const { erizos } = await media.agent.request('status', {});
    return Promise.all(
      erizos.map(async ({ erizoId, pid, port }) => ({
        erizoId,
        pid,
        port,
        ...(await media.erizo(erizoId).request('stats', {})),
      })),
    );
  });
}

/** A reverse proxy also connects over loopback, but on behalf of someone else. */
function isFromThisMachine({ ip, headers }: FastifyRequest): boolean {
  const isProxied = Object.keys(headers).some((name) => /^(x-)?forwarded|^x-real-ip$/.test(name));
  return !isProxied && /^(::1$|(::ffff:)?127\.)/.test(ip);
}
