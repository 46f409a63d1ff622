import type { Roles } from '../config/roles.js';
import type { Logger } from '../logging/logger.js';
import { ErizoError, messageOf, type ErrorInfo } from '../protocol/errors.js';
import { MediaKind, type Codec } from '../protocol/media.js';
import {
  QualityLevel,
  type Attributes,
  type ClientApi,
  type ControllerApi,
  type Placement,
} from '../protocol/signalling.js';
import type { Params, Remote } from '../rpc/api.js';
import type { MediaPlane } from '../rpc/media-plane.js';
import { Allowance } from './allowance.js';
import { authorize } from './permissions.js';
import type { Placer } from './placement.js';
import { bytesOf, type Room, type RoomStream } from './room.js';
import { videoCap, type VideoLimits } from './video-limits.js';

/** In bytes. Every member must read what one client broadcasts, and some read slowly. */
const BROADCAST_RATE = { burst: 512 * 1024, perSecond: 32 * 1024 };
/** What a broadcast costs apart from its attributes. */
const BROADCAST_BYTES = 256;
/** In entries of `stream-stats` replies: enough for each of 25 streams in a meeting every second. */
const STATS_RATE = { burst: 2000, perSecond: 1000 };
/** What a request for them costs apart from its subscribers. */
const STATS_REQUEST_ENTRIES = 10;

type Request<Name extends keyof ControllerApi> = Params<ControllerApi, Name>;

export interface ParticipantOptions {
  id: string;
  /** The IP address that its signalling comes from. */
  address: string | undefined;
  username: string;
  role: string;
  room: Room;
  /** Those that it may publish, best first. */
  codecs: Codec[];
  client: Remote<ClientApi>;
  roles: Roles;
  videoLimits: VideoLimits;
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
  readonly #stats = new Allowance(STATS_RATE);
  /** By connection id. */
  readonly #qualities = new Map<string, QualityLevel>();
  #quality: QualityLevel = 'good';

  constructor(options: ParticipantOptions) {
    this.id = options.id;
    this.room = options.room;
    this.client = options.client;
    this.#options = options;
  }

  async publish({ singlePC: wantsSinglePC, settings: asked, ...description }: Request<'publish'>) {
    const { id, username, roles, role, placer, videoLimits } = this.#options;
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
      const { codecs } = this.#options;
      const settings = { ...asked, maxVideoBW: videoCap(videoLimits, asked?.maxVideoBW) };
      const reservation = { clientId: this.id, streamId, kinds, singlePC, codecs, settings };
      const placement = await this.#erizo(erizoId).request('publish', reservation);
      this.room.applySettings(stream, settings);
      return { streamId, placement: this.#remember(placement), ...capOf(stream) };
    } catch (error) {
      this.room.remove(streamId);
      throw error;
    }
  }

  async updatePublication({ streamId, settings: asked }: Request<'update-publication'>) {
    const stream = this.#ownStream(streamId);
    const maxVideoBW = videoCap(this.#options.videoLimits, asked.maxVideoBW ?? stream.maxVideoBW);
    const settings = { ...asked, maxVideoBW };
    const update = { clientId: this.id, streamId, settings };
    await this.#erizo(stream.erizoId).request('update-publication', update);
    this.room.applySettings(stream, settings);
    return capOf(stream);
  }

  async unpublish({ streamId }: Request<'unpublish'>) {
    const { erizoId } = this.#ownStream(streamId);
    await this.#erizo(erizoId).request('unpublish', { clientId: this.id, streamId });
    // Not sooner: the reply to someone's subscribe may still be on its way.
    this.room.remove(streamId);
    return {};
  }

  async subscribe({
    streamId,
    singlePC: wantsSinglePC,
    settings = {},
    ...wanted
  }: Request<'subscribe'>) {
    const { info, erizoId, allowsSinglePC } = this.room.get(streamId, this.id);
    const singlePC = wantsSinglePC && allowsSinglePC;
    authorize(this.#options.roles, this.#options.role, 'subscribe', {
      audio: wanted.audio && info.audio,
      video: wanted.video && info.video,
      screen: wanted.video && info.screen,
    });
    const reservation = { clientId: this.id, streamId, kinds: kindsOf(wanted), singlePC, settings };
    const placement = await this.#erizo(erizoId).request('subscribe', reservation);
    return { placement: this.#remember(placement) };
  }

  /** Succeeds when there is no such subscription, since the stream may just have gone. */
  async unsubscribe({ streamId }: Request<'unsubscribe'>) {
    const stream = this.room.find(streamId);
    if (!stream) return {};
    return this.#erizo(stream.erizoId).request('unsubscribe', { clientId: this.id, streamId });
  }

  /** Succeeds when there is no such subscription, since the stream may just have gone. */
  async updateSubscription(params: Request<'update-subscription'>) {
    const stream = this.room.find(params.streamId);
    if (!stream) return {};
    const update = { ...params, clientId: this.id };
    return this.#erizo(stream.erizoId).request('update-subscription', update);
  }

  async streamStats({ streamId }: Request<'stream-stats'>) {
    authorize(this.#options.roles, this.#options.role, 'stats', {});
    const { erizoId } = this.room.get(streamId, this.id);
    const waitMs = this.#stats.msUntil(STATS_REQUEST_ENTRIES);
    if (waitMs > 0) {
      const message = `Too many requests for statistics. Try again in ${String(waitMs)} ms.`;
      throw new ErizoError('limit', message);
    }
    this.#stats.spend(STATS_REQUEST_ENTRIES);
    const report = await this.#erizo(erizoId).request('stream-stats', {
      clientId: this.id,
      streamId,
    });
    this.#stats.spend(Object.keys(report.subscribers).length);
    return report;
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
    if (this.#qualities.delete(connectionId)) this.#reportQuality();
  }

  onConnectionQuality(connectionId: string, level: QualityLevel): void {
    if (!this.#connections.has(connectionId)) return;
    this.#qualities.set(connectionId, level);
    this.#reportQuality();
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

  #reportQuality(): void {
    const levels = new Set(this.#qualities.values());
    const worst = QualityLevel.options.filter((level) => levels.has(level)).at(-1) ?? 'good';
    if (worst === this.#quality) return;
    this.#quality = worst;
    this.client.notify('quality-level', { level: worst });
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

function capOf({ maxVideoBW }: RoomStream): { maxVideoBW?: number } {
  return maxVideoBW > 0 ? { maxVideoBW } : {};
}

function kindsOf(wanted: Record<MediaKind, boolean>): MediaKind[] {
  const kinds = MediaKind.options.filter((kind) => wanted[kind]);
  if (kinds.length === 0) throw new ErizoError('bad-request', 'Expected audio, video or both');
  return kinds;
}
