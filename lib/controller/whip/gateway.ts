import { createHash, randomBytes, timingSafeEqual } from 'node:crypto';
import type { Logger } from '../../logging/logger.js';
import type { IceServer } from '../../protocol/connection.js';
import type { StreamInfo } from '../../protocol/signalling.js';
import { readOffer } from '../../sdp/offer.js';
import type { Controller } from '../controller.js';
import { peerToPeerRefusal, Refusal, refuseToken } from './refusal.js';
import { chooseSections, type Sections } from './sections.js';
import { GatewaySession, type Answered, type GatewaySessionOptions } from './session.js';

const MAX_SESSIONS = 20_000;

export interface GatewayOptions {
  controller: Pick<Controller, 'accept' | 'preview'>;
  maxSessions?: number;
  log: Logger;
}

export interface Offered {
  token: string;
  sdp: string;
  /** The sender's IP address. */
  address: string | undefined;
}

export interface Created extends Answered {
  id: string;
  etag: string;
  iceServers: IceServer[];
}

interface Entry {
  session: GatewaySession;
  tokenDigest: Buffer;
}

const digestOf = (token: string) => createHash('sha256').update(token).digest();
const unguessable = () => randomBytes(16).toString('hex');

function requireOwner(tokenDigest: Buffer, token: string): void {
  if (timingSafeEqual(tokenDigest, digestOf(token))) return;
  throw new Refusal(401, 'A session needs the token that opened it');
}

/**
 * The WHIP and WHEP sessions. Whatever can be refused without joining the room is refused first, so
 * that a single-use token is still good for another try.
 */
export class Gateway {
  readonly #options: GatewayOptions;
  readonly #maxSessions: number;
  readonly #entries = new Map<string, Entry>();
  /** The token digests of sessions that ended before their DELETE, by id, oldest first. */
  readonly #undeleted = new Map<string, Buffer>();

  constructor(options: GatewayOptions) {
    this.#options = options;
    this.#maxSessions = options.maxSessions ?? MAX_SESSIONS;
  }

  async publish(offered: Offered): Promise<Created> {
    await this.#preview(offered.token);
    const offer = readOffer(offered.sdp);
    const sections = chooseSections(offer, 'send');
    return this.#open(offered, { offer, sections }, (session) => session.publish());
  }

  /** Without `streamId`, plays the room's newest stream. */
  async play(offered: Offered, streamId: string | undefined): Promise<Created> {
    const streams = await this.#preview(offered.token);
    const offer = readOffer(offered.sdp);
    const sections = chooseSections(offer, 'recv');
    const { id } = chooseStream(streams, sections, streamId);
    return this.#open(offered, { offer, sections }, (session) => session.play(id));
  }

  /** A session answers to the token that opened it, even once that is spent or has expired. */
  find(id: string, token: string): GatewaySession {
    const entry = this.#entries.get(id);
    if (!entry) throw new Refusal(404, 'The session does not exist');
    requireOwner(entry.tokenDigest, token);
    return entry.session;
  }

  /** Succeeds once even if the session has ended: OBS closes DTLS first, and reports a 404. */
  async delete(id: string, token: string): Promise<void> {
    const tokenDigest = this.#undeleted.get(id);
    if (tokenDigest) requireOwner(tokenDigest, token);
    else await this.find(id, token).end();
    this.#undeleted.delete(id);
  }

  async close(): Promise<void> {
    await Promise.all([...this.#entries.values()].map(({ session }) => session.end()));
  }

  async #preview(token: string): Promise<StreamInfo[]> {
    const { p2p, streams } = await this.#options.controller.preview(token).catch(refuseToken);
    if (p2p) throw peerToPeerRefusal();
    return streams;
  }

  async #open(
    { token, address }: Offered,
    media: Pick<GatewaySessionOptions, 'offer' | 'sections'>,
    start: (session: GatewaySession) => Promise<Answered>,
  ): Promise<Created> {
    const { controller, log } = this.#options;
    if (this.#entries.size >= this.#maxSessions) {
      throw new Refusal(503, `The server has its limit of ${String(this.#maxSessions)} sessions`);
    }
    const id = unguessable();
    const tokenDigest = digestOf(token);
    const onEnded = () => {
      this.#entries.delete(id);
      this.#awaitDelete(id, tokenDigest);
    };
    const session = new GatewaySession({ ...media, controller, address, onEnded, log });
    this.#entries.set(id, { session, tokenDigest });
    try {
      const iceServers = await session.join(token);
      return { id, iceServers, ...(await start(session)), etag: session.etag };
    } catch (error) {
      await session.end();
      this.#undeleted.delete(id);
      throw error;
    }
  }

  #awaitDelete(id: string, tokenDigest: Buffer): void {
    this.#undeleted.set(id, tokenDigest);
    if (this.#undeleted.size <= this.#maxSessions) return;
    const [oldest = id] = this.#undeleted.keys();
    this.#undeleted.delete(oldest);
  }
}

function chooseStream(streams: StreamInfo[], wanted: Sections, id: string | undefined): StreamInfo {
  const isPlayable = ({ audio, video }: StreamInfo) =>
    (audio && wanted.audio !== undefined) || (video && wanted.video !== undefined);
  const kinds = Object.keys(wanted).join(' or ');
  if (id === undefined) {
    const newest = streams.filter(isPlayable).at(-1);
    if (!newest) throw new Refusal(409, `Nobody publishes ${kinds} in the room yet`);
    return newest;
  }
  const stream = streams.find((each) => String(each.id) === id);
  if (!stream) throw new Refusal(404, "The token's room has no such stream");
  if (!isPlayable(stream)) throw new Refusal(422, `The stream has no ${kinds}`);
  return stream;
}
