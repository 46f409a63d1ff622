import { peerApi, type PeerApi, type PeerMessage } from '../../protocol/relay.js';
import { check } from '../../protocol/schema.js';
import type { Params, Result } from '../../rpc/api.js';

export type AskPeer = (erizoId: string, message: PeerMessage) => Promise<unknown>;

/** Typed requests to other ErizoJS. */
export class Peers {
  readonly #askPeer: AskPeer;

  constructor(
    readonly ownId: string,
    askPeer: AskPeer,
  ) {
    this.#askPeer = askPeer;
  }

  async ask<Name extends keyof PeerApi>(
    peerId: string,
    method: Name,
    params: Omit<Params<PeerApi, Name>, 'from'>,
  ): Promise<Result<PeerApi, Name>> {
    const reply = await this.#askPeer(peerId, { method, params: { ...params, from: this.ownId } });
    const subject = `Invalid reply to ${method}`;
    return check(peerApi[method].result, reply, subject) as Result<PeerApi, Name>;
  }
}
