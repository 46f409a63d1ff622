import { randomBytes } from 'node:crypto';
import { ErizoError } from '../protocol/errors.js';
import { TOKEN_LIFETIME_MS, type NuveApi } from '../protocol/nuve.js';
import type { Handlers } from '../rpc/api.js';
import type { RoomRecord, Store } from './store.js';
import { verifyToken, writeToken } from './token.js';

/** Ids have the shape of Licode's: 24 hex digits. */
const newId = () => randomBytes(12).toString('hex');

/** Rooms and tokens. The error texts are Licode's, because applications compare them. */
export function createNuve(store: Store, signingKey: string): Handlers<NuveApi> {
  async function requireRoom(roomId: string): Promise<RoomRecord> {
    const room = await store.getRoom(roomId);
    if (!room) throw new ErizoError('not-found', 'Room does not exist');
    return room;
  }

  return {
    async 'create-room'(options) {
      const roomId = newId();
      await store.addRoom({ id: roomId, ...options });
      return { roomId };
    },

    async 'delete-room'({ roomId }) {
      await store.deleteRoom(roomId);
      return {};
    },

    async 'create-token'({ host, secure, ...grant }) {
      await requireRoom(grant.roomId);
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
      const { name, mediaConfiguration } = await requireRoom(record.grant.roomId);
      return { ...record.grant, room: { name, mediaConfiguration } };
    },
  };
}
