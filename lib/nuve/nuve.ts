import { ErizoError } from '../protocol/errors.js';
import {
  TOKEN_LIFETIME_MS,
  type Admission,
  type Grant,
  type NuveApi,
  type RoomInfo,
} from '../protocol/nuve.js';
import type { Handlers } from '../rpc/api.js';
import { SignedAdmissions, type Issuer } from './signed-admissions.js';
import { readSignedToken } from './signed-token.js';
import type { RoomRecord, Store } from './store.js';
import { newId, verifyToken, writeToken } from './token.js';

/** An encoder seldom has the default codecs, and its operator has no room to configure. */
const SIGNED_MEDIA_CONFIGURATION = 'ANY_CODEC';

export const noSuchRoom = () => new ErizoError('not-found', 'Room does not exist');

function infoOf({ id, name, p2p, data, mediaConfiguration }: RoomRecord): RoomInfo {
  return { id, name, p2p, data, mediaConfiguration };
}

function admissionTo(room: RoomRecord, { username, role }: Omit<Grant, 'roomId'>): Admission {
  const { id: roomId, name, mediaConfiguration, p2p, serviceId } = room;
  return { roomId, username, role, room: { name, mediaConfiguration, p2p, serviceId } };
}

/** Rooms and tokens. The error texts are Licode's, because applications compare them. */
export function createNuve(store: Store, signingKey: string, issuer?: Issuer): Handlers<NuveApi> {
  const signedAdmissions = issuer && new SignedAdmissions(store, issuer);

  async function requireRoom(roomId: string, serviceId: string | undefined): Promise<RoomRecord> {
    const room = await store.getRoom(roomId);
    if (!room || room.serviceId !== serviceId) throw noSuchRoom();
    return room;
  }

  async function admit(token: string, spends: boolean): Promise<Admission> {
    const signed = readSignedToken(token);
    if (signed && signedAdmissions) {
      const room = await signedAdmissions.admit(signed, spends);
      return { ...admissionTo(room, signed), mediaConfiguration: SIGNED_MEDIA_CONFIGURATION };
    }
    const tokenId = verifyToken(token, signingKey);
    if (tokenId === undefined) throw new ErizoError('unauthorized', 'Authentication error');
    const record = await (spends ? store.takeToken(tokenId) : store.getToken(tokenId));
    if (!record || record.expiresAt <= Date.now()) {
      throw new ErizoError('unauthorized', 'Token does not exist');
    }
    const room = await store.getRoom(record.grant.roomId);
    if (!room) throw noSuchRoom();
    return admissionTo(room, record.grant);
  }

  return {
    async 'create-room'({ getOrCreate = false, test = false, ...details }) {
      const room = { id: newId(), isTest: test, ...details };
      if (getOrCreate || test) return { roomId: (await store.findOrAddRoom(room)).id };
      await store.addRoom(room);
      return { roomId: room.id };
    },

    async 'get-room'({ roomId, serviceId }) {
      return infoOf(await requireRoom(roomId, serviceId));
    },

    async 'list-rooms'({ serviceId }) {
      return { rooms: (await store.listRooms(serviceId)).map(infoOf) };
    },

    async 'delete-room'({ roomId }) {
      await store.deleteRoom(roomId);
      return {};
    },

    async 'create-token'({ host, secure, serviceId, ...grant }) {
      await requireRoom(grant.roomId, serviceId);
      await store.deleteExpiredTokens(Date.now());
      const tokenId = newId();
      await store.addToken({ id: tokenId, grant, expiresAt: Date.now() + TOKEN_LIFETIME_MS });
      return { token: writeToken({ tokenId, host, secure }, signingKey) };
    },

    'check-token': ({ token }) => admit(token, false),
    'redeem-token': ({ token }) => admit(token, true),
  };
}
