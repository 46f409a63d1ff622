import { ErizoError } from '../protocol/errors.js';
import {
  TOKEN_LIFETIME_MS,
  type Admission,
  type Credentials,
  type NuveApi,
  type RoomInfo,
  type Service,
  type TokenAddress,
} from '../protocol/nuve.js';
import type { Handlers } from '../rpc/api.js';
import { recordingHandlers } from './recordings.js';
import { admissionTo, infoOf, Rooms, type RoomsOptions } from './rooms.js';
import { noSuchService, Services } from './services.js';
import { SignedAdmissions, type Issuer } from './signed-admissions.js';
import { readSignedToken } from './signed-token.js';
import { Tickets } from './tickets.js';
import { newId, verifyToken, writeToken } from './token.js';

/** An encoder seldom has the default codecs, and its operator has no room to configure. */
const SIGNED_MEDIA_CONFIGURATION = 'ANY_CODEC';

const TOKEN = { uses: 1, lifetimeMs: TOKEN_LIFETIME_MS };
/** For pasting into a page under development. */
const TEST_ROOM_TOKEN = { uses: 490, lifetimeMs: 24 * 3_600_000 };

/** What differs when other nodes share the store. */
export interface Cluster {
  /** Where the holder of a token is to join. `asked` is this node, as the caller reached it. */
  addressFor(room: RoomInfo, asked: TokenAddress): TokenAddress;
}

export interface NuveOptions extends RoomsOptions {
  /** Its key signs the tokens. */
  superservice: Credentials;
  /** Without one, the tokens of `erizo token` are refused. */
  issuer?: Issuer;
  /** Signs tickets in place of a superservice key that will not outlive the process. */
  lastingKey?: () => Promise<string>;
  cluster?: Cluster;
}

/** Services, rooms and tokens. The error texts are Licode's, because applications compare them. */
export function createNuve(options: NuveOptions): Handlers<NuveApi> {
  const { store, demoStore, superservice, issuer, cluster } = options;
  const rooms = new Rooms(options);
  const services = new Services(store, superservice);
  const signedAdmissions = issuer && new SignedAdmissions(rooms, issuer, cluster ? 0 : Date.now());
  const { lastingKey: key = () => Promise.resolve(superservice.key) } = options;
  const tickets = new Tickets({ rooms, key, isDemo: issuer?.isDemo ?? false });

  async function admit(token: string, spends: boolean): Promise<Admission> {
    const signed = readSignedToken(token);
    if (signed && signedAdmissions) {
      const room = await signedAdmissions.admit(signed, spends);
      return { ...admissionTo(room, signed), mediaConfiguration: SIGNED_MEDIA_CONFIGURATION };
    }
    const tokenId = verifyToken(token, superservice.key);
    if (tokenId === undefined) throw new ErizoError('unauthorized', 'Authentication error');
    const method = spends ? 'useToken' : 'getToken';
    const record = (await demoStore?.[method](tokenId)) ?? (await store[method](tokenId));
    if (!record) throw new ErizoError('unauthorized', 'Token does not exist');
    const { grant, serviceId } = record;
    return admissionTo(await rooms.require({ roomId: grant.roomId, serviceId }), grant);
  }

  const roomsOf = async (serviceId: string | undefined) =>
    (await rooms.storeOf(serviceId).listRooms(serviceId)).map(infoOf);
  const withRooms = async (service: Service) => ({ ...service, rooms: await roomsOf(service.id) });

  return {
    ...recordingHandlers(store, rooms),

    'create-service': async (service) => ({ serviceId: await services.create(service) }),

    async 'get-service'({ serviceId }) {
      const service = await services.find(serviceId);
      if (!service) throw noSuchService();
      return withRooms(service);
    },

    async 'list-services'() {
      return { services: await Promise.all((await services.list()).map(withRooms)) };
    },

    async 'delete-service'({ serviceId }) {
      const deleted = await services.delete(serviceId);
      await Promise.all(deleted.map((room) => rooms.closeDeleted(room)));
      return {};
    },

    'create-room': async (params) => ({ roomId: (await rooms.create(params)).id }),
    'get-room': async (params) => infoOf(await rooms.require(params)),
    'list-rooms': async ({ serviceId }) => ({ rooms: await roomsOf(serviceId) }),

    async 'update-room'(params) {
      await rooms.update(params);
      return {};
    },

    async 'delete-room'(params) {
      await rooms.delete(params);
      return {};
    },

    async 'create-token'({ host, secure, serviceId, ...grant }) {
      const room = await rooms.require({ roomId: grant.roomId, serviceId });
      const address = cluster?.addressFor(infoOf(room), { host, secure }) ?? { host, secure };
      const { uses, lifetimeMs } = room.isTest ? TEST_ROOM_TOKEN : TOKEN;
      const tokenId = newId();
      const expiresAt = Date.now() + lifetimeMs;
      await rooms.storeOf(serviceId).addToken({ id: tokenId, serviceId, grant, uses, expiresAt });
      return { token: writeToken({ tokenId, ...address }, superservice.key) };
    },

    'check-token': ({ token }) => admit(token, false),

    async 'redeem-token'({ token, passFor }) {
      const admission = await admit(token, true);
      if (passFor === undefined) return admission;
      return { ...admission, pass: await tickets.issue(passFor, admission) };
    },

    'redeem-ticket': ({ ticket }) => tickets.redeem(ticket),
    'renew-ticket': ({ ticket }) => tickets.renew(ticket),

    async 'evict-user'({ name, ...owned }) {
      const { id: roomId } = await rooms.require(owned);
      // The store comes first, or the user could rejoin in between. If it fails, the user still goes.
      const revocation = tickets.revoke(owned, name);
      await Promise.allSettled([revocation]);
      const evicted = await options.controller.request('evict-user', { roomId, name });
      await revocation;
      return evicted;
    },
  };
}
