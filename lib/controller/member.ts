import type { UserSummary } from '../protocol/room-events.js';
import type { ClientApi } from '../protocol/signalling.js';
import type { Remote } from '../rpc/api.js';

/** A client as the rest of its room knows it. */
export interface Member {
  readonly id: string;
  readonly username: string;
  readonly role: string;
  /** It restores its streams and subscriptions, and rejoins. */
  readonly recovers: boolean;
  /** A rejoin replaces it. */
  client: Pick<Remote<ClientApi>, 'notify'>;
}

export const userOf = ({ id, username, role }: Member): UserSummary => ({
  clientId: id,
  name: username,
  role,
});
