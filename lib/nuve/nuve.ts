import { randomBytes } from 'node:crypto';
import { ErizoError } from '../protocol/errors.js';
import { TOKEN_LIFETIME_MS, type NuveApi, type RoomInfo } from '../protocol/nuve.js';
import type { Handlers } from '../rpc/api.js';
import type { RoomRecord, Store } from './store.js';
import { verifyToken, writeToken } from './token.js';

/** Ids have the shape of Licode's: 24 hex digits. */
export const newId = () => randomBytes(12).toString('hex');

export const noSuchRoom = () => new ErizoError('not-found', 'Room does not exist');

function infoOf({ id, name, p2p, data, mediaConfiguration }: RoomRecord): RoomInfo {
  return { id, name, p2p, data, mediaConfiguration };
}

/** Rooms and tokens. The error texts are Licode's, because applications compare them. */
export function createNuve(store: Store, signingKey: string): Handlers<NuveApi> {
  async function requireRoom(roomId: string, serviceId: string | undefined): Promise<RoomRecord> {
    const room = await store.getRoom(roomId);
    if (!room || room.serviceId !== serviceId) throw noSuchRoom();
    return room;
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

    async 'redeem-token'({ token }) {
      const tokenId = verifyToken(token, signingKey);
      if (tokenId === undefined) throw new ErizoError('unauthorized', 'Authentication error');
      const record = await store.takeToken(tokenId);
      if (!record || record.expiresAt <= Date.now()) {
        throw new ErizoError('unauthorized', 'Token does not exist');
      }
      const room = await store.getRoom(record.grant.roomId);
      if (!room) throw noSuchRoom();
      const { name, mediaConfiguration } = room;
      return { ...record.grant, room: { name, mediaConfiguration } };
    },
  };
}
