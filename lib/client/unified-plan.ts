import type { ConnectionInfo } from '../protocol/connection.js';
import { ErizoError } from '../protocol/errors.js';
import type { TrackCapabilities, TrackInfo } from '../protocol/media.js';
import { checkAnswerTrack, writeAnswer, type AnsweredSection } from '../sdp/answer.js';
import { describeTrack, readOffer, type Offer, type OfferedSection } from '../sdp/offer.js';
import type { MediaSpec, SdpPlan } from './sdp-plan.js';

/** One m-line. It keeps its kind and direction, and serves one stream after another. */
interface Slot {
  readonly transceiver: RTCRtpTransceiver;
  readonly direction: 'sendonly' | 'recvonly';
  capabilities: TrackCapabilities;
  owner?: MediaSpec;
  answered?: AnsweredSection;
}

/** One transceiver per track. The browser's offer is never edited. */
export class UnifiedPlan implements SdpPlan {
  readonly #peerConnection: RTCPeerConnection;
  #slots: Slot[] = [];
  #offer: Offer | undefined;
  #answers = 0;
  #acceptedStreams = 0;

  constructor(peerConnection: RTCPeerConnection) {
    this.#peerConnection = peerConnection;
  }

  async attach(media: MediaSpec): Promise<void> {
    this.#closeSpentSlots();
    const { sends } = media;
    const direction = sends ? 'sendonly' : 'recvonly';
    for (const capabilities of media.capabilities) {
      const slot = this.#takeSlot(media, direction, capabilities);
      if (!sends) continue;
      const { sender } = slot.transceiver;
      sender.setStreams(sends);
      const track = sends.getTracks().find(({ kind }) => kind === capabilities.kind);
      await sender.replaceTrack(track ?? null);
    }
  }

  async detach(media: MediaSpec): Promise<void> {
    for (const slot of this.#slotsOf(media)) {
      slot.owner = undefined;
      if (slot.answered) slot.answered.active = false;
      slot.transceiver.direction = 'inactive';
      if (media.sends) await slot.transceiver.sender.replaceTrack(null);
    }
  }

  async offer(): Promise<ConnectionInfo> {
    const description = await this.#peerConnection.createOffer();
    await this.#peerConnection.setLocalDescription(description);
    this.#offer = readOffer(description.sdp ?? '');
    return this.#offer.connection;
  }

  describe(media: MediaSpec): TrackInfo[] {
    return this.#slotsOf(media).map((slot) =>
      describeTrack(this.#offered(slot), slot.capabilities),
    );
  }

  accept(media: MediaSpec, tracks: TrackInfo[]): void {
    // Tracks that share an msid play in sync. Ours is unique and safe; a publisher's may be neither.
    const stream = `stream-${String(++this.#acceptedStreams)}`;
    const answers = this.#slotsOf(media).map((slot) => {
      const { kind } = slot.capabilities;
      const track = tracks.find((candidate) => candidate.kind === kind);
      if (!track || (!media.sends && !track.source)) {
        throw new ErizoError('internal', `The server did not describe the ${kind} track`);
      }
      checkAnswerTrack(this.#offered(slot), track);
      const msid = { stream, track: `${stream}-${kind}` };
      const source = !media.sends && track.source ? { ...track.source, msid } : undefined;
      return { slot, track: { ...track, source } };
    });
    for (const { slot, track } of answers) slot.answered = { track, active: true };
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
  }

  receivedTracks(media: MediaSpec): MediaStreamTrack[] {
    return media.sends ? [] : this.#slotsOf(media).map((slot) => slot.transceiver.receiver.track);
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
    let slot = this.#slots.find(
      (other) =>
        !other.owner &&
        !isSpent(other) &&
        other.direction === direction &&
        other.capabilities.kind === capabilities.kind,
    );
    if (slot) {
      slot.transceiver.direction = direction;
    } else {
      const transceiver = this.#peerConnection.addTransceiver(capabilities.kind, { direction });
      slot = { transceiver, direction, capabilities };
      this.#slots.push(slot);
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

/** A received track that the application has stopped can never play again. */
function isSpent({ owner, direction, transceiver }: Slot): boolean {
  return !owner && direction === 'recvonly' && transceiver.receiver.track.readyState === 'ended';
}
