import type { ConnectionInfo } from '../protocol/connection.js';
import { ErizoError } from '../protocol/errors.js';
import type { TrackCapabilities, TrackInfo } from '../protocol/media.js';
import { writeAnswer, type AnsweredSection } from '../sdp/answer.js';
import { describeTrack, readOffer, type Offer, type OfferedSection } from '../sdp/offer.js';
import { offerToReceive } from './codecs.js';
import { acceptTrack, nextSerial, type MediaSpec, type SdpPlan } from './sdp-plan.js';

/** One m-line. It keeps its kind, direction and number of encodings, and serves one stream after another. */
interface Slot {
  readonly transceiver: RTCRtpTransceiver;
  readonly direction: 'sendonly' | 'recvonly';
  readonly encodings: number;
  capabilities: TrackCapabilities;
  owner?: MediaSpec;
  answered?: AnsweredSection;
}

/** One transceiver per track. The browser's offer is never edited. */
export class UnifiedPlan implements SdpPlan {
  readonly isUnified = true;
  readonly #peerConnection: RTCPeerConnection;
  #slots: Slot[] = [];
  #offer: Offer | undefined;
  #answers = 0;
  #hasNewVideo = false;
  #isFirefox = false;

  constructor(peerConnection: RTCPeerConnection) {
    this.#peerConnection = peerConnection;
  }

  async attach(media: MediaSpec): Promise<void> {
    this.#closeSpentSlots();
    const { sends } = media;
    const direction = sends ? 'sendonly' : 'recvonly';
    for (const capabilities of media.capabilities) {
      const { sender } = this.#takeSlot(media, direction, capabilities).transceiver;
      if (!sends) continue;
      const track = sends.getTracks().find(({ kind }) => kind === capabilities.kind);
      await sender.replaceTrack(track ?? null);
    }
  }

  async detach(media: MediaSpec): Promise<void> {
    for (const slot of this.#slotsOf(media)) {
      slot.owner = undefined;
      slot.answered &&= { ...slot.answered, receives: false, sources: [] };
      slot.transceiver.direction = 'inactive';
      if (media.sends) await slot.transceiver.sender.replaceTrack(null);
    }
  }

  async offer(options?: RTCOfferOptions): Promise<ConnectionInfo> {
    const description = await this.#peerConnection.createOffer(options);
    await this.#peerConnection.setLocalDescription(description);
    this.#offer = readOffer(description.sdp ?? '');
    this.#isFirefox = /^o=mozilla/m.test(description.sdp ?? '');
    return this.#offer.connection;
  }

  describe(media: MediaSpec): TrackInfo[] {
    return this.#slotsOf(media).map((slot) =>
      describeTrack(this.#offered(slot), slot.capabilities),
    );
  }

  accept(media: MediaSpec, tracks: TrackInfo[]): void {
    const serial = nextSerial();
    const answers = this.#slotsOf(media).map((slot) => ({
      slot,
      ...acceptTrack(media, serial, this.#offered(slot), tracks),
    }));
    for (const { slot, kind, codecs, extensions, rids, source } of answers) {
      if (source && kind === 'video') this.#hasNewVideo = true;
      slot.answered = {
        codecs,
        extensions,
        rids,
        receives: !source,
        sources: source ? [source] : [],
      };
    }
  }

  async answer(server: ConnectionInfo): Promise<void> {
    if (!this.#offer) throw new ErizoError('internal', 'There is no offer to answer');
    const sections = new Map<string, AnsweredSection>();
    for (const { transceiver, answered } of this.#slots) {
      if (transceiver.mid !== null && answered) sections.set(transceiver.mid, answered);
    }
    const sdp = writeAnswer(this.#offer, {
      connection: server,
      version: ++this.#answers,
      sections,
    });
    await this.#peerConnection.setRemoteDescription({ type: 'answer', sdp });

    // Firefox restarts the decoder of a video that joined an open connection in the next round,
    // even one that changes nothing. A local round now has that happen before the first frame.
    const repeats = this.#isFirefox && this.#hasNewVideo && this.#answers > 1;
    this.#hasNewVideo = false;
    if (!repeats) return;
    await this.offer();
    await this.answer(server);
  }

  receivedTracks(media: MediaSpec): MediaStreamTrack[] {
    return media.sends ? [] : this.#slotsOf(media).map((slot) => slot.transceiver.receiver.track);
  }

  senders(media: MediaSpec): RTCRtpSender[] {
    return media.sends ? this.#slotsOf(media).map((slot) => slot.transceiver.sender) : [];
  }

  mids(media: MediaSpec): string[] {
    return this.#slotsOf(media).flatMap(({ transceiver }) => transceiver.mid ?? []);
  }

  #slotsOf(media: MediaSpec): Slot[] {
    return this.#slots.filter(({ owner }) => owner === media);
  }

  #offered({ transceiver }: Slot): OfferedSection {
    const section = this.#offer?.sections.find(({ mid }) => mid === transceiver.mid);
    if (!section) throw new ErizoError('internal', "The browser's offer lacks a track");
    return section;
  }

  #takeSlot(owner: MediaSpec, direction: Slot['direction'], capabilities: TrackCapabilities): Slot {
    const sendEncodings = capabilities.kind === 'video' ? owner.simulcast : undefined;
    const encodings = sendEncodings?.length ?? 1;
    let slot = this.#slots.find(
      (other) =>
        !other.owner &&
        !isSpent(other) &&
        other.direction === direction &&
        other.capabilities.kind === capabilities.kind &&
        other.encodings === encodings,
    );
    if (slot) {
      slot.transceiver.direction = direction;
      if (owner.sends) slot.transceiver.sender.setStreams(owner.sends);
    } else {
      const init = {
        direction,
        streams: owner.sends ? [owner.sends] : [],
        ...(sendEncodings && { sendEncodings }),
      };
      const transceiver = this.#peerConnection.addTransceiver(capabilities.kind, init);
      slot = { transceiver, direction, encodings, capabilities };
      this.#slots.push(slot);
    }
    offerExtensions(slot.transceiver, capabilities.extensions);
    if (!owner.sends && capabilities.kind === 'video') {
      offerToReceive(slot.transceiver, capabilities.codecs);
    }
    return Object.assign(slot, { owner, capabilities });
  }

  /** Lets the browser recycle their m-lines. The first stays: it carries the transport. */
  #closeSpentSlots(): void {
    const spent = this.#slots.slice(1).filter(isSpent);
    for (const { transceiver } of spent) transceiver.stop();
    this.#slots = this.#slots.filter((slot) => !spent.includes(slot));
  }
}

interface ExtensionControl {
  getHeaderExtensionsToNegotiate?(): { uri: string; direction: string }[];
  setHeaderExtensionsToNegotiate?(extensions: { uri: string; direction: string }[]): void;
}

/** Chromium leaves out some, such as AV1's dependency descriptor, that an m-line has done without. */
function offerExtensions(transceiver: RTCRtpTransceiver & ExtensionControl, uris: string[]): void {
  const extensions = transceiver.getHeaderExtensionsToNegotiate?.() ?? [];
  const missing = extensions.filter(
    ({ uri, direction }) => direction === 'stopped' && uris.includes(uri),
  );
  if (missing.length === 0) return;
  for (const extension of missing) extension.direction = 'sendrecv';
  transceiver.setHeaderExtensionsToNegotiate?.(extensions);
}

/**
 * A received track that the application has stopped can never play again, and the simulcast layers
 * that Firefox drops from an idle m-line never come back.
 */
function isSpent({ owner, direction, encodings, transceiver }: Slot): boolean {
  if (owner) return false;
  if (direction === 'recvonly') return transceiver.receiver.track.readyState === 'ended';
  return encodings > 1 && transceiver.sender.getParameters().encodings.length < encodings;
}
