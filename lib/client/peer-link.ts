import type { Candidate } from '../protocol/connection.js';
import { ErizoError } from '../protocol/errors.js';
import type { PeerSignal } from '../protocol/signalling.js';
import type { ConnectionSnapshot } from './connection.js';
import { warn } from './log.js';
import { toErizoError } from './promises.js';

/** A browser reports no failure while it has no description, or no pair of candidates to try. */
const CONNECT_TIMEOUT_MS = 20_000;
const MAX_REMOTE_CANDIDATES = 128;

export interface LinkOptions {
  linkId: string;
  streamId: number;
  forceTurn: boolean;
  /** What the publisher's end offers. Without it, this is the subscriber's end. */
  sends?: { media: MediaStream; tracks: MediaStreamTrack[] };
  /** The subscriber's end gets the tracks that were offered. */
  onNegotiated: (tracks: MediaStreamTrack[]) => void;
  /** The subscriber wants at most this much video, in kbit/s; 0 is no limit. */
  onMaxVideoBW?: (maxVideoBW: number) => void;
  /** Called once at most, and the link is then to be closed. */
  onFailed: (error: ErizoError) => void;
}

export interface LinkWiring {
  peerConnection: RTCPeerConnection;
  send: (signal: PeerSignal) => void;
  onClosed: () => void;
}

/** One end of the connection that takes one stream to one subscriber. It negotiates once. */
export class PeerLink {
  readonly #options: LinkOptions & LinkWiring;
  readonly #timer: ReturnType<typeof setTimeout>;
  readonly #received: MediaStreamTrack[] = [];
  /** The other end's candidates wait here until the browser has its description. */
  #early: Candidate[] | undefined = [];
  #candidateCount = 0;
  #isDescribed = false;
  #hasConnected = false;
  #hasFailed = false;
  #closed = false;

  constructor(options: LinkOptions & LinkWiring) {
    const { peerConnection, sends } = options;
    this.#options = options;
    this.#timer = setTimeout(() => {
      this.#fail(this.#diagnose());
    }, CONNECT_TIMEOUT_MS);
    peerConnection.addEventListener('icecandidate', ({ candidate: found }) => {
      if (!found) return;
      const { candidate, sdpMid, sdpMLineIndex, usernameFragment } = found;
      this.send({ candidate: { candidate, sdpMid, sdpMLineIndex, usernameFragment } });
    });
    peerConnection.addEventListener('track', ({ track }) => this.#received.push(track));
    peerConnection.addEventListener('connectionstatechange', () => {
      if (peerConnection.connectionState === 'failed') this.#fail(this.#diagnose());
      if (peerConnection.connectionState !== 'connected') return;
      this.#hasConnected = true;
      clearTimeout(this.#timer);
    });
    if (sends) this.#offer(sends).catch(this.#fail);
  }

  get peerConnection(): RTCPeerConnection {
    return this.#options.peerConnection;
  }

  get hasConnected(): boolean {
    return this.#hasConnected;
  }

  snapshot(): ConnectionSnapshot {
    const { linkId: id, streamId, peerConnection, sends } = this.#options;
    const streams: ConnectionSnapshot['streams'] = [
      { id: streamId, direction: sends ? 'send' : 'receive', mids: [] },
    ];
    return { id, erizoId: '', state: peerConnection.connectionState, peerConnection, streams };
  }

  send(signal: PeerSignal): void {
    if (!this.#closed) this.#options.send(signal);
  }

  /** The other end is another user's page, so anything out of turn is ignored. */
  receive(signal: PeerSignal): void {
    if ('description' in signal) {
      const expected = this.#options.sends ? 'answer' : 'offer';
      if (this.#isDescribed || signal.description.type !== expected) return;
      this.#isDescribed = true;
      this.#accept(signal.description).catch(this.#fail);
    } else if ('candidate' in signal) {
      if (++this.#candidateCount <= MAX_REMOTE_CANDIDATES) this.#addCandidate(signal.candidate);
    } else {
      this.#options.onMaxVideoBW?.(signal.maxVideoBW);
    }
  }

  close(): void {
    if (this.#closed) return;
    this.#closed = true;
    clearTimeout(this.#timer);
    this.peerConnection.close();
    this.#options.onClosed();
  }

  async #offer({ media, tracks }: NonNullable<LinkOptions['sends']>): Promise<void> {
    for (const track of tracks) this.peerConnection.addTrack(track, media);
    await this.#describe('offer', await this.peerConnection.createOffer());
  }

  async #accept(description: RTCSessionDescriptionInit): Promise<void> {
    await this.peerConnection.setRemoteDescription(description);
    const early = this.#early ?? [];
    this.#early = undefined;
    for (const candidate of early) this.#addCandidate(candidate);
    if (!this.#options.sends) {
      await this.#describe('answer', await this.peerConnection.createAnswer());
    }
    if (!this.#closed) this.#options.onNegotiated(this.#received);
  }

  async #describe(type: 'offer' | 'answer', description: RTCSessionDescriptionInit): Promise<void> {
    await this.peerConnection.setLocalDescription(description);
    this.send({ description: { type, sdp: description.sdp ?? '' } });
  }

  #addCandidate(candidate: Candidate): void {
    if (this.#early) {
      this.#early.push(candidate);
      return;
    }
    const init = typeof candidate === 'string' ? { candidate, sdpMLineIndex: 0 } : candidate;
    this.peerConnection.addIceCandidate(init).catch((error: unknown) => {
      if (!this.#closed) warn("Dropped one of a peer's candidates", error);
    });
  }

  #diagnose(): ErizoError {
    const { sends, forceTurn } = this.#options;
    const peer = sends ? 'subscriber' : 'publisher';
    if (!this.#isDescribed) return new ErizoError('timeout', `The ${peer} did not negotiate`);
    const suspect = forceTurn
      ? 'the TURN server may be out of reach, or refuse its credentials'
      : 'the two may need a TURN server';
    const message = this.#hasConnected
      ? `The connection to the ${peer} was lost`
      : `ICE found no path to the ${peer}: ${suspect}`;
    return new ErizoError('connection-failed', message);
  }

  readonly #fail = (cause: unknown): void => {
    if (this.#closed || this.#hasFailed) return;
    this.#hasFailed = true;
    this.#options.onFailed(toErizoError(cause, 'connection-failed'));
  };
}

export interface PeerLinksOptions {
  createPeerConnection: (isRelayed: boolean) => RTCPeerConnection;
  send: (linkId: string, signal: PeerSignal) => void;
}

/** A client's open links, by the ids that the server gave them. */
export class PeerLinks {
  readonly #options: PeerLinksOptions;
  readonly #links = new Map<string, PeerLink>();

  constructor(options: PeerLinksOptions) {
    this.#options = options;
  }

  get(linkId: string): PeerLink | undefined {
    return this.#links.get(linkId);
  }

  open(options: LinkOptions): PeerLink {
    const { linkId, forceTurn } = options;
    const link = new PeerLink({
      ...options,
      peerConnection: this.#options.createPeerConnection(forceTurn),
      send: (signal) => {
        this.#options.send(linkId, signal);
      },
      onClosed: () => this.#links.delete(linkId),
    });
    this.#links.set(linkId, link);
    return link;
  }

  snapshots(): ConnectionSnapshot[] {
    return [...this.#links.values()].map((link) => link.snapshot());
  }
}
