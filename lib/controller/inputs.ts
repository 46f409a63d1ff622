import { ErizoError, toErrorInfo, type ErrorInfo } from '../protocol/errors.js';
import type { InputSource } from '../protocol/recording.js';
import type { PublicationSettings } from '../protocol/settings.js';
import { Budget, RATES } from './budget.js';
import type { Connections } from './connections.js';
import type { ParticipantOptions } from './participant.js';
import { interruption, kindsOf, type Claim, type RoomStream, type Route } from './stream.js';

/** Between the tries to open an input again. The first starts at once. */
const REOPEN_PAUSES_MS = [1000, 4000];

/** One client's external inputs: its streams whose media the server fetches. */
export class Inputs {
  readonly #options: ParticipantOptions;
  readonly #connections: Connections;
  readonly #openings = new Budget(RATES.inputs);
  readonly #retries = new Set<NodeJS.Timeout>();
  #isClosed = false;

  constructor(options: ParticipantOptions, connections: Connections) {
    this.#options = options;
    this.#connections = connections;
  }

  /** Throws unless the client may have this opened. Its ErizoJS checks a URL. */
  async admit({ description }: Claim, source: InputSource): Promise<void> {
    const { room, nuve } = this.#options;
    if (!room.routes(description)) {
      const need = room.isPeerToPeer ? 'a room that is not peer-to-peer' : 'audio or video';
      throw new ErizoError('bad-request', `An external input needs ${need}`);
    }
    this.#openings.pay(1);
    if (!('recording' in source)) return;
    const { serviceId } = room.options;
    await nuve.request('get-recording', { recordingId: source.recording, serviceId });
  }

  /** Resolves once it is placed. The client's other requests need not wait until it is `opened`. */
  async open(claim: Claim, source: InputSource, settings: PublicationSettings) {
    const { room, placer } = this.#options;
    const placed = await placer.place(room, claim, true);
    placed.stream.source = source;
    return { opened: this.#fetch(placed, source, settings) };
  }

  /** Its ErizoJS has ended. No connection tells the client, so the restore is the server's to make. */
  reopen(stream: RoomStream, pausesMs = REOPEN_PAUSES_MS): void {
    const { room, inTurn } = this.#options;
    const [pauseMs, ...laterPausesMs] = pausesMs;
    inTurn(async () => {
      const { source, owner, info } = stream;
      if (!source || stream.route || room.find(info.id) !== stream) return;
      const { id: restoredId, muted, ...description } = info;
      delete description.interrupted;
      const settings = { muteAudio: muted?.audio, muteVideo: muted?.video };
      const onFailed = (error: unknown) => {
        if (this.#isClosed || stream.route) return;
        if (pauseMs === undefined) this.end(stream, toErrorInfo(error));
        else this.#reopenAfter(pauseMs, stream, laterPausesMs);
      };
      await this.open({ owner, description, restoredId }, source, settings).then(
        ({ opened }) => void opened.catch(onFailed),
        onFailed,
      );
    });
  }

  /** With no `error`, it has played to its end. */
  end(stream: RoomStream, error?: ErrorInfo): void {
    const { member, room } = this.#options;
    const streamId = stream.info.id;
    if (room.find(streamId) !== stream) return;
    // Its owner waits to hear of it, however short it was.
    if (!stream.isAnnounced) room.announce(streamId, member);
    if (error) member.client.notify('input-failed', { streamId, error });
    room.remove(stream);
  }

  close(): void {
    this.#isClosed = true;
    for (const timer of this.#retries) clearTimeout(timer);
  }

  async #fetch(
    { stream, route }: { stream: RoomStream; route: Route },
    source: InputSource,
    { muteAudio, muteVideo }: PublicationSettings,
  ): Promise<RoomStream> {
    const { member, room, codecs } = this.#options;
    const { info } = stream;
    const own = { clientId: member.id, streamId: info.id };
    const settings = { muteAudio, muteVideo };
    try {
      const erizo = this.#connections.erizo(route.erizoId);
      const asked = { ...own, source, kinds: kindsOf(info), codecs };
      const { mediaId, ...kinds } = await erizo.request('open-input', asked);
      if (muteAudio || muteVideo) await erizo.request('update-publication', { ...own, settings });
      if (stream.route !== route) throw interruption(stream);
      stream.place = { mediaId };
      Object.assign(info, kinds);
    } catch (error) {
      // Whatever took its route away has ended it, and a later try may have its id by now.
      if (stream.route !== route) throw error;
      // After a timeout it may yet open.
      this.#connections.end(route.erizoId, 'unpublish', own).catch(() => undefined);
      room.abandon(stream);
      throw error;
    }
    room.applySettings(stream, settings);
    room.announceAfterReply(stream);
    return stream;
  }

  #reopenAfter(pauseMs: number, stream: RoomStream, laterPausesMs: number[]): void {
    const timer = setTimeout(() => {
      this.#retries.delete(timer);
      this.reopen(stream, laterPausesMs);
    }, pauseMs);
    this.#retries.add(timer);
  }
}
