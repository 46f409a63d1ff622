import { ErizoError, type ErrorInfo } from '../protocol/errors.js';
import type { InputSource } from '../protocol/recording.js';
import type { PublicationSettings } from '../protocol/settings.js';
import { Budget, bytesOf, MESSAGE_BYTES, RATES } from './budget.js';
import type { Connections } from './connections.js';
import { Inputs } from './inputs.js';
import type { ParticipantOptions, Request } from './participant.js';
import { authorize } from './permissions.js';
import {
  descriptionOf,
  interruption,
  kindsOf,
  notRouted,
  readersOf,
  type Claim,
  type RoomStream,
} from './stream.js';
import { videoCap } from './video-limits.js';

/** Writing a message to a socket costs about as much as this many more bytes in it. */
const DELIVERY_BYTES = 1024;
const BESIDE_MEDIA = ['screen', 'data'] as const;
const CONTENTS = ['audio', 'video', ...BESIDE_MEDIA] as const;

/** What one client does with its own streams. */
export class Publisher {
  readonly inputs: Inputs;
  readonly #options: ParticipantOptions;
  readonly #connections: Connections;
  readonly #broadcasts = new Budget(RATES.broadcast);
  readonly #data = new Budget(RATES.data);
  readonly #fanOut = new Budget(RATES.dataFanOut);

  constructor(options: ParticipantOptions, connections: Connections) {
    this.inputs = new Inputs(options, connections);
    this.#options = options;
    this.#connections = connections;
  }

  async publish(request: Request<'publish'>) {
    const { claim, settings } = await this.#admit(request);
    const { stream, placement } = this.#options.room.routes(claim.description)
      ? await this.#publishRouted(claim, settings, request.singlePC)
      : { stream: this.#publishUnrouted(claim, settings), placement: undefined };
    return { ...this.#receiptFor(stream), placement };
  }

  /** Its turn ends before the `reply`, so that a slow source holds up no other request. */
  async publishInput(request: Request<'publish'>, source: InputSource) {
    const { claim, settings } = await this.#admit(request);
    const { opened } = await this.inputs.open(claim, source, settings);
    return { reply: opened.then((stream) => this.#receiptFor(stream)) };
  }

  async update({ streamId, settings: asked }: Request<'update-publication'>) {
    const { member, room, videoLimits } = this.#options;
    const stream = this.#ownStream(streamId);
    const maxVideoBW = videoCap(videoLimits, asked.maxVideoBW ?? stream.maxVideoBW);
    const settings = { ...asked, maxVideoBW };
    if (stream.route) {
      const update = { clientId: member.id, streamId, settings };
      await this.#connections.erizo(stream.route.erizoId).request('update-publication', update);
    } else if ((asked.muteAudio || asked.muteVideo) && !room.routes(stream.info)) {
      throw notRouted(stream, 'mute');
    }
    room.applySettings(stream, settings);
    return capOf(stream);
  }

  async unpublish({ streamId }: Request<'unpublish'>) {
    const { member, room } = this.#options;
    const stream = this.#clientsStream(streamId);
    const params = { clientId: member.id, streamId };
    const route = stream.owner === member ? stream.route : undefined;
    await this.#connections.end(route?.erizoId, 'unpublish', params);
    // Not sooner: the reply to someone's subscribe may still be on its way.
    if (!stream.nodeId) room.remove(stream);
    // Another session of the client may have it, or have had it until this restore.
    const other = room.find(streamId);
    if (other?.owner.id === member.id) room.mirror?.discard(other);
    return {};
  }

  setAttributes({ streamId, attributes }: Request<'set-attributes'>) {
    const stream = this.#ownStream(streamId);
    this.#broadcasts.pay(MESSAGE_BYTES + bytesOf(attributes));
    this.#options.room.setAttributes(stream, attributes);
    return {};
  }

  sendData(params: Request<'send-data'>) {
    const { room } = this.#options;
    const stream = this.#clientsStream(params.streamId, room.find(params.streamId));
    if (!stream.info.data) {
      throw new ErizoError('bad-request', 'The stream was published without data');
    }
    const bytes = bytesOf(params.message);
    this.#data.pay(MESSAGE_BYTES + bytes);
    const readers = readersOf(stream);
    // Each node writes to its own readers, and any client of another may be one.
    const mostReaders = Math.max(readers.length, ...(room.mirror?.clientCounts ?? []));
    this.#fanOut.pay(mostReaders * (DELIVERY_BYTES + bytes));
    for (const { client } of readers) client.notify('stream-data', params);
    room.mirror?.broadcast('data', params);
    return {};
  }

  /** The id may by now be that of a later publication. */
  onEnded(streamId: number, mediaId: string, error?: ErrorInfo): void {
    const { member, room } = this.#options;
    const stream = room.findFor(streamId, member);
    if (stream?.place?.mediaId !== mediaId) return;
    if (stream.source && stream === room.find(streamId)) this.inputs.end(stream, error);
    else room.abandon(stream);
  }

  interruptAllOn(connectionId: string): void {
    const { room } = this.#options;
    for (const stream of room.ownStreams) {
      if (stream.place?.connectionId === connectionId) room.interrupt(stream);
    }
  }

  async #admit(request: Request<'publish'>) {
    const { member, roles, videoLimits } = this.#options;
    const { settings: asked, restore, source } = request;
    const description = descriptionOf(request);
    authorize(roles, member.role, 'publish', description);
    if (kindsOf(description).length === 0 && !description.data) {
      throw new ErizoError('bad-request', 'Expected audio, video or data');
    }
    this.#broadcasts.pay(MESSAGE_BYTES + bytesOf(description.attributes));
    const claim = { owner: member, description, restoredId: restore?.streamId };
    const settings = { ...asked, maxVideoBW: videoCap(videoLimits, asked?.maxVideoBW) };
    if (source) await this.inputs.admit(claim, source);
    if (restore) {
      await this.#makeWayFor(claim, restore, source !== undefined);
      settings.muteAudio ??= false;
      settings.muteVideo ??= false;
    }
    return { claim, settings };
  }

  #receiptFor(stream: RoomStream) {
    const streamId = stream.info.id;
    return { streamId, ...capOf(stream), proof: this.#options.pass?.proofOf(streamId) };
  }

  /** Checks the right to a stream's id, and ends whatever media the room still has under it. */
  async #makeWayFor(
    { description }: Claim,
    { streamId, proof }: NonNullable<Request<'publish'>['restore']>,
    isInput: boolean,
  ): Promise<void> {
    const { member, room, pass } = this.#options;
    if (!pass) throw new ErizoError('bad-request', 'A restore needs a join with `recover`');
    pass.requireProof(streamId, proof);
    const stream = room.findFor(streamId, member);
    if (!stream) return;
    const isOwn = stream.owner === member;
    // An input may have had less than was asked of it.
    const compared = isInput ? BESIDE_MEDIA : CONTENTS;
    const differs = compared.some((key) => stream.info[key] !== description[key]);
    const isOfOtherSort = isOwn && isInput !== (stream.source !== undefined);
    if (stream.owner.id !== member.id || isOfOtherSort || differs) {
      throw new ErizoError('conflict', `Stream ${String(streamId)} is not the one described`);
    }
    // What its session at another node publishes goes on until the new publication is ready.
    if (!isOwn) return;
    const erizoId = stream.route?.erizoId;
    room.interrupt(stream);
    await this.#connections.end(erizoId, 'unpublish', { clientId: member.id, streamId });
  }

  #publishUnrouted(claim: Claim, { maxVideoBW }: PublicationSettings): RoomStream {
    const { room } = this.#options;
    const stream = room.reserve(claim, undefined);
    if (claim.description.video) room.applySettings(stream, { maxVideoBW });
    room.announceAfterReply(stream);
    return stream;
  }

  async #publishRouted(claim: Claim, settings: PublicationSettings, wantsSinglePC: boolean) {
    const { member, room, placer, codecs } = this.#options;
    const { stream, route } = await placer.place(room, claim, wantsSinglePC);
    try {
      const placement = await this.#connections.erizo(route.erizoId).request('publish', {
        clientId: member.id,
        streamId: stream.info.id,
        kinds: kindsOf(stream.info),
        singlePC: wantsSinglePC && route.allowsSinglePC,
        codecs,
        settings,
      });
      this.#connections.remember(placement);
      stream.place = { connectionId: placement.connectionId, mediaId: placement.mediaId };
      room.applySettings(stream, settings);
      return { stream, placement };
    } catch (error) {
      room.abandon(stream);
      throw error;
    }
  }

  #ownStream(streamId: number): RoomStream {
    const stream = this.#clientsStream(streamId);
    if (stream.owner !== this.#options.member) throw interruption(stream);
    return stream;
  }

  /** It may be with the client's session at another node. */
  #clientsStream(streamId: number, found?: RoomStream): RoomStream {
    const { member, room } = this.#options;
    const stream = found ?? room.findFor(streamId, member);
    if (stream?.owner.id === member.id) return stream;
    const { info } = room.get(streamId, member);
    throw new ErizoError('unauthorized', `Stream ${String(info.id)} belongs to another client`);
  }
}

function capOf({ maxVideoBW }: RoomStream): { maxVideoBW?: number } {
  return maxVideoBW > 0 ? { maxVideoBW } : {};
}
