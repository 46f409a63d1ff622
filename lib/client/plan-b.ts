import type { ConnectionInfo } from '../protocol/connection.js';
import { ErizoError } from '../protocol/errors.js';
import { EXTENSION_URIS, type MediaKind, type TrackInfo } from '../protocol/media.js';
import { writeAnswer, type AnsweredSection } from '../sdp/answer.js';
import { describeTrack, readOffer, type Offer, type OfferedSection } from '../sdp/offer.js';
import { acceptTrack, nextSerial, type MediaSpec, type SdpPlan } from './sdp-plan.js';

interface Entry {
  readonly senders: Map<MediaKind, RTCRtpSender>;
  /** The server's side, once accepted. */
  accepted: TrackInfo[];
}

/** Whether the browser made this connection a Plan B one, by its nature or by its settings. */
export function usesPlanB(peerConnection: RTCPeerConnection): boolean {
  const features: Partial<RTCPeerConnection> = peerConnection;
  if (!features.addTransceiver) return true;
  const configuration = peerConnection.getConfiguration();
  return 'sdpSemantics' in configuration && configuration.sdpSemantics === 'plan-b';
}

/** One m-line for all audio and one for all video. Only their SSRCs tell the tracks apart. */
export class PlanB implements SdpPlan {
  readonly isUnified = false;
  readonly #peerConnection: RTCPeerConnection;
  readonly #entries = new Map<MediaSpec, Entry>();
  /** By mid. Codecs only ever join a section, since each change restarts all of its decoders. */
  readonly #agreed = new Map<string, Pick<TrackInfo, 'codecs' | 'extensions'>>();
  #offer: Offer | undefined;
  #answers = 0;

  constructor(peerConnection: RTCPeerConnection) {
    this.#peerConnection = peerConnection;
  }

  attach(media: MediaSpec): Promise<void> {
    const { sends, capabilities } = media;
    const senders = new Map<MediaKind, RTCRtpSender>();
    this.#entries.set(media, { senders, accepted: [] });
    for (const { kind } of capabilities) {
      const track = sends?.getTracks().find((each) => each.kind === kind);
      if (sends && track) senders.set(kind, this.#peerConnection.addTrack(track, sends));
    }
    return Promise.resolve();
  }

  detach(media: MediaSpec): Promise<void> {
    for (const sender of this.#entries.get(media)?.senders.values() ?? []) {
      this.#peerConnection.removeTrack(sender);
    }
    this.#entries.delete(media);
    return Promise.resolve();
  }

  async offer(options?: RTCOfferOptions): Promise<ConnectionInfo> {
    const description = await this.#peerConnection.createOffer({
      ...options,
      offerToReceiveAudio: true,
      offerToReceiveVideo: true,
    });
    await this.#peerConnection.setLocalDescription(description);
    this.#offer = readOffer(description.sdp ?? '');
    return this.#offer.connection;
  }

  describe(media: MediaSpec): TrackInfo[] {
    return media.capabilities.map((capabilities) => {
      const { kind } = capabilities;
      const section = this.#offered(kind);
      const { codecs, extensions } = describeTrack(section, capabilities);
      const trackId = this.#entries.get(media)?.senders.get(kind)?.track?.id;
      return {
        kind,
        codecs,
        // A mid that several tracks share identifies none of them.
        extensions: extensions.filter(({ uri }) => uri !== EXTENSION_URIS.mid),
        source: trackId === undefined ? undefined : section.sourcesByTrack.get(trackId),
      };
    });
  }

  accept(media: MediaSpec, tracks: TrackInfo[]): void {
    const serial = nextSerial();
    const accepted = media.capabilities.map(({ kind }) =>
      acceptTrack(media, serial, this.#offered(kind), tracks),
    );
    if (media.sends) for (const track of accepted) this.#checkSendCodec(track);
    for (const track of accepted) this.#agreeOn(track, Boolean(media.sends));
    const entry = this.#entries.get(media);
    if (entry) entry.accepted = accepted;
  }

  async answer(server: ConnectionInfo): Promise<void> {
    if (!this.#offer) throw new ErizoError('internal', 'There is no offer to answer');
    const sections = new Map<string, AnsweredSection>();
    for (const { mid, kind } of this.#offer.sections) {
      const agreed = this.#agreed.get(mid);
      if (!agreed) continue;
      const tracks = this.#accepted(kind);
      sections.set(mid, {
        ...agreed,
        receives: tracks.some(({ source }) => !source),
        sources: tracks.flatMap(({ source }) => source ?? []),
      });
    }
    const version = ++this.#answers;
    const sdp = writeAnswer(this.#offer, { connection: server, version, sections, planB: true });
    await this.#peerConnection.setRemoteDescription({ type: 'answer', sdp });
  }

  receivedTracks(media: MediaSpec): MediaStreamTrack[] {
    const ids = this.#entries.get(media)?.accepted.map(({ source }) => source?.msid?.track) ?? [];
    const tracks = this.#peerConnection.getReceivers().map(({ track }) => track);
    return tracks.filter(({ id }) => ids.includes(id));
  }

  senders(media: MediaSpec): RTCRtpSender[] {
    return [...(this.#entries.get(media)?.senders.values() ?? [])];
  }

  mids(media: MediaSpec): string[] {
    return (this.#offer?.sections ?? [])
      .filter((section) => media.capabilities.some(({ kind }) => kind === section.kind))
      .map(({ mid }) => mid);
  }

  #offered(kind: MediaKind): OfferedSection {
    const section = this.#offer?.sections.find((each) => each.kind === kind);
    if (!section) throw new ErizoError('internal', `The browser's offer has no ${kind}`);
    return section;
  }

  #accepted(kind: string): TrackInfo[] {
    const tracks = [...this.#entries.values()].flatMap(({ accepted }) => accepted);
    return tracks.filter((track) => track.kind === kind);
  }

  #checkSendCodec({ kind, codecs: [wanted] }: TrackInfo): void {
    const current = this.#accepted(kind).find(({ source }) => !source)?.codecs[0];
    if (!current || current.payloadType === wanted?.payloadType) return;
    const message = `This browser sends all ${kind} on a connection in one codec, now ${current.name}`;
    throw new ErizoError('no-common-codec', message);
  }

  /** The browser sends in a section's first codec, and receives in any. */
  #agreeOn(track: TrackInfo, isSent: boolean): void {
    const { mid } = this.#offered(track.kind);
    const { codecs = [], extensions = [] } = this.#agreed.get(mid) ?? {};
    const ordered = isSent ? [...track.codecs, ...codecs] : [...codecs, ...track.codecs];
    this.#agreed.set(mid, {
      codecs: uniqueBy(ordered, ({ payloadType }) => payloadType),
      extensions: uniqueBy([...extensions, ...track.extensions], ({ id }) => id),
    });
  }
}

function uniqueBy<Item>(items: Item[], keyOf: (item: Item) => number): Item[] {
  return items.filter((item, index) => items.findIndex((i) => keyOf(i) === keyOf(item)) === index);
}
