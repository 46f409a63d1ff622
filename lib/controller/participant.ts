import { codecsOf } from '../config/media.js';
import type { Roles } from '../config/roles.js';
import type { Logger } from '../logging/logger.js';
import { ErizoError, messageOf, type ErrorInfo } from '../protocol/errors.js';
import { MediaKind } from '../protocol/media.js';
import type { Attributes, ClientApi, ControllerApi, Placement } from '../protocol/signalling.js';
import type { Params, Remote } from '../rpc/api.js';
import type { MediaPlane } from '../rpc/media-plane.js';
import { Allowance } from './allowance.js';
import { authorize } from './permissions.js';
import type { Placer } from './placement.js';
import { bytesOf, type Room, type RoomStream } from './room.js';

/** In bytes. Every member must read what one client broadcasts, and some read slowly. */
const BROADCAST_RATE = { burst: 512 * 1024, perSecond: 32 * 1024 };
/** What a broadcast costs apart from its attributes. */
const BROADCAST_BYTES = 256;

type Request<Name extends keyof ControllerApi> = Params<ControllerApi, Name>;

export interface ParticipantOptions {
  id: string;
  /** The IP address that its signalling comes from. */
  address: string | undefined;
  username: string;
  role: string;
  room: Room;
  client: Remote<ClientApi>;
  roles: Roles;
  media: MediaPlane;
  placer: Placer;
  log: Logger;
}

/** A client that has joined a room. Its session calls one request method at a time. */
export class Participant {
  readonly id: string;
  readonly room: Room;
  readonly client: Remote<ClientApi>;
  readonly #options: ParticipantOptions;
  /** The ErizoJS of each open connection. */
  readonly #connections = new Map<string, string>();
  /** Every ErizoJS that was asked for something, even if it never replied. */
  readonly #erizoIds = new Set<string>();
  readonly #broadcasts = new Allowance(BROADCAST_RATE);

  constructor(options: ParticipantOptions) {
    this.id = options.id;
    this.room = options.room;
    this.client = options.client;
    this.#options = options;
  }

  async publish({ singlePC: wantsSinglePC, ...description }: Request<'publish'>) {
    const { id, username, roles, role, placer } = this.#options;
    authorize(roles, role, 'publish', description);
    const kinds = kindsOf(description);
    this.#payForBroadcast(description.attributes);
    const stream = await placer.place(
      this.room,
      { id, username, role },
      description,
      wantsSinglePC,
    );
    const {
      erizoId,
      info: { id: streamId },
    } = stream;
    const singlePC = wantsSinglePC && stream.allowsSinglePC;
    try {
      const codecs = codecsOf(this.room.options.mediaConfiguration);
      const reservation = { clientId: this.id, streamId, kinds, singlePC, codecs };
      const placement = await this.#erizo(erizoId).request('publish', reservation);
      return { streamId, placement: this.#remember(placement) };
    } catch (error) {
      this.room.remove(streamId);
      throw error;
    }
  }

  async unpublish({ streamId }: Request<'unpublish'>) {
    const { erizoId } = this.#ownStream(streamId);
    await this.#erizo(erizoId).request('unpublish', { clientId: this.id, streamId });
    // Not sooner: the reply to someone's subscribe may still be on its way.
    this.room.remove(streamId);
    return {};
  }

  async subscribe({ streamId, singlePC: wantsSinglePC, ...wanted }: Request<'subscribe'>) {
    const { info, erizoId, allowsSinglePC } = this.room.get(streamId, this.id);
    const singlePC = wantsSinglePC && allowsSinglePC;
    authorize(this.#options.roles, this.#options.role, 'subscribe', {
      audio: wanted.audio && info.audio,
      video: wanted.video && info.video,
      screen: wanted.video && info.screen,
    });
    const reservation = { clientId: this.id, streamId, kinds: kindsOf(wanted), singlePC };
    const placement = await this.#erizo(erizoId).request('subscribe', reservation);
    return { placement: this.#remember(placement) };
  }

  /** Succeeds when there is no such subscription, since the stream may just have gone. */
  async unsubscribe({ streamId }: Request<'unsubscribe'>) {
    const stream = this.room.find(streamId);
    if (!stream) return {};
    return this.#erizo(stream.erizoId).request('unsubscribe', { clientId: this.id, streamId });
  }

  negotiate(params: Request<'negotiate'>) {
    return this.#erizoOf(params.connectionId).request('negotiate', {
      ...params,
      clientId: this.id,
      clientAddress: this.#options.address,
    });
  }

  async ready(params: Request<'ready'>) {
    const erizo = this.#erizoOf(params.connectionId);
    const { streamIds } = await erizo.request('ready', { ...params, clientId: this.id });
    for (const streamId of streamIds) this.room.announce(streamId);
    return {};
  }

  /** One for a connection that has just closed is no fault. */
  candidate(params: Request<'candidate'>): void {
    if (!this.#connections.has(params.connectionId)) return;
    this.#erizoOf(params.connectionId).notify('candidate', { ...params, clientId: this.id });
  }

  async closeConnection({ connectionId }: Request<'close-connection'>) {
    if (!this.#connections.has(connectionId)) return {};
    return this.#erizoOf(connectionId).request('close-connection', {
      clientId: this.id,
      connectionId,
    });
  }

  setAttributes({ streamId, attributes }: Request<'set-attributes'>) {
    const stream = this.#ownStream(streamId);
    this.#payForBroadcast(attributes);
    this.room.setAttributes(stream, attributes);
    return {};
  }

  onConnectionClosed(connectionId: string, error?: ErrorInfo): void {
    if (!this.#connections.delete(connectionId)) return;
    this.client.notify('connection-closed', { connectionId, error });
  }

  onErizoExited(erizoId: string): void {
    this.#erizoIds.delete(erizoId);
    const error = { code: 'unavailable', message: 'The media process has ended' };
    for (const [connectionId, owner] of this.#connections) {
      if (owner === erizoId) this.onConnectionClosed(connectionId, error);
    }
  }

  /** Ends everything that it sends and receives. Never fails. */
  async release(): Promise<void> {
    const releases = [...this.#erizoIds].map(async (erizoId) => {
      try {
        await this.#erizo(erizoId).request('release-client', { clientId: this.id });
      } catch (error) {
        this.#options.log.debug({ erizoId, reason: messageOf(error) }, 'Release not confirmed');
      }
    });
    await Promise.all(releases);
    this.room.removeAll(({ ownerId }) => ownerId === this.id);
  }

  #payForBroadcast(attributes: Attributes): void {
    const bytes = BROADCAST_BYTES + bytesOf(attributes);
    const waitMs = this.#broadcasts.msUntil(bytes);
    if (waitMs > 0) {
      throw new ErizoError(
        'limit',
        `A client can send its room ${String(BROADCAST_RATE.perSecond / 1024)} KiB of streams and ` +
          `attributes a second. Try again in ${String(waitMs)} ms.`,
      );
    }
    this.#broadcasts.spend(bytes);
  }

  #ownStream(streamId: number): RoomStream {
    const stream = this.room.get(streamId, this.id);
    if (stream.ownerId !== this.id) {
      throw new ErizoError('unauthorized', `Stream ${String(streamId)} belongs to another client`);
    }
    return stream;
  }

  #remember(placement: Placement): Placement {
    this.#connections.set(placement.connectionId, placement.erizoId);
    return placement;
  }

  #erizo(erizoId: string) {
    const erizo = this.#options.media.erizo(erizoId);
    this.#erizoIds.add(erizoId);
    return erizo;
  }

  #erizoOf(connectionId: string) {
    const erizoId = this.#connections.get(connectionId);
    if (erizoId === undefined) {
      throw new ErizoError('not-found', `Connection ${connectionId} does not exist`);
    }
    return this.#erizo(erizoId);
  }
}

function kindsOf(wanted: Record<MediaKind, boolean>): MediaKind[] {
  const kinds = MediaKind.options.filter((kind) => wanted[kind]);
  if (kinds.length === 0) throw new ErizoError('bad-request', 'Expected audio, video or both');
  return kinds;
}
