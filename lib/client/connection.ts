import type { Candidate, CandidateInit, ConnectionInfo } from '../protocol/connection.js';
import { ErizoError } from '../protocol/errors.js';
import { MAX_MEDIA_PER_MESSAGE, type NegotiateResult } from '../protocol/signalling.js';
import { warn } from './log.js';
import { PathWatch } from './path-watch.js';
import { hasCode, toErizoError } from './promises.js';
import type { MediaSpec, SdpPlan } from './sdp-plan.js';
import type { Controller } from './signalling.js';

const MAX_REMOTE_CANDIDATES = 64;

export interface Failure {
  error: ErizoError;
  origin: 'ice-client' | 'ice-server' | 'server';
  /** Whether the server has already forgotten what failed. */
  forgotten: boolean;
  /** Whether a new connection is likely to work. */
  recoverable?: boolean;
}

export interface Media extends MediaSpec {
  streamId: number;
  /** It replaces a publication that works, so the server is told only once it can be sent. */
  awaitsPath: boolean;
  /** Negotiation is complete. A subscription gets its tracks. */
  onReady(tracks: MediaStreamTrack[]): void;
  /** An answer has been applied, which may have reset the parameters of a publication's senders. */
  onAnswered(senders: RTCRtpSender[]): void;
  /** The connection no longer carries it, and `remove` must follow. With no `failure`, all is in order. */
  onDropped(failure: Failure | undefined): void;
}

/** For diagnosis. Unstable: any release may change it. */
export interface ConnectionSnapshot {
  id: string;
  /** Empty for a connection to a peer. */
  erizoId: string;
  state: RTCPeerConnectionState;
  peerConnection: RTCPeerConnection;
  streams: { id: number; direction: 'send' | 'receive'; mids: string[] }[];
}

export interface ConnectionOptions {
  id: string;
  erizoId: string;
  /** Whether more than one stream may use it. */
  isShared: boolean;
  isRelayed: boolean;
  peerConnection: RTCPeerConnection;
  plan: SdpPlan;
  controller: Controller;
  /** Resolves when no more media is about to be added. */
  gather: () => Promise<void>;
  restartsIce: boolean;
  /** A path that worked has fallen silent. */
  onDoubt: () => void;
  onRestart: () => void;
  onRestarted: () => void;
  /** Called once, before the media is dropped. It must make the server forget a failure's media. */
  onClosed: (last: ConnectionSnapshot, failure: Failure | undefined) => void;
}

/**
 * One RTCPeerConnection and its queue of changes. The browser makes every offer and only one is
 * open at a time, so there is no glare; whatever changes meanwhile joins the next.
 */
export class Connection {
  readonly #options: ConnectionOptions;
  readonly #media = new Map<string, Media>();
  readonly #toAdd = new Set<Media>();
  readonly #toRemove = new Set<Media>();
  /** Once closed, the subscriptions whose tracks must live on until they are removed. */
  readonly #lent = new Set<Media>();
  /** Candidates wait here until the other side can use them. */
  #earlyLocal: CandidateInit[] | undefined = [];
  #earlyRemote: CandidateInit[] | undefined = [];
  /** The server's candidates that the browser has taken, which later answers repeat. */
  readonly #trickled: CandidateInit[] = [];
  #server: ConnectionInfo | undefined;
  readonly #path: PathWatch;
  #wantsRestart = false;
  #negotiating = false;
  #closed = false;

  constructor(options: ConnectionOptions) {
    this.#options = options;
    options.peerConnection.addEventListener('icecandidate', ({ candidate: found }) => {
      if (!found) return;
      const { candidate, sdpMid, sdpMLineIndex, usernameFragment } = found;
      this.#sendCandidate({ candidate, sdpMid, sdpMLineIndex, usernameFragment });
    });
    const restart = () => {
      this.#wantsRestart = true;
      options.onRestart();
      void this.#run();
    };
    this.#path = new PathWatch({
      ...options,
      restart: options.restartsIce ? restart : undefined,
      onFailed: (error) => {
        const recoverable = this.hasConnected;
        this.close({ error, origin: 'ice-client', forgotten: false, recoverable });
      },
    });
  }

  get peerConnection(): RTCPeerConnection {
    return this.#options.peerConnection;
  }

  get hasConnected(): boolean {
    return this.#path.hasConnected;
  }

  get isRestarting(): boolean {
    return this.#path.isRestarting;
  }

  get isUnifiedPlan(): boolean {
    return this.#options.plan.isUnified;
  }

  snapshot(): ConnectionSnapshot {
    const { id, erizoId, peerConnection, plan } = this.#options;
    const streams = [...this.#media.values()].map((media) => ({
      id: media.streamId,
      direction: media.sends ? ('send' as const) : ('receive' as const),
      mids: plan.mids(media),
    }));
    return { id, erizoId, state: peerConnection.connectionState, peerConnection, streams };
  }

  add(media: Media): void {
    this.#media.set(media.mediaId, media);
    this.#toAdd.add(media);
    void this.#run();
  }

  /** An empty connection stays open: only the server knows whether more is on its way. */
  remove(media: Media): void {
    if (this.#lent.delete(media) && this.#lent.size === 0) this.peerConnection.close();
    if (!this.#media.delete(media.mediaId) || this.#toAdd.delete(media)) return;
    if (!this.#options.isShared) return; // it is about to close
    this.#toRemove.add(media);
    void this.#run();
  }

  /** Tells the media's owner, if it is still here. */
  drop(mediaId: string, failure: Failure): void {
    this.#media.get(mediaId)?.onDropped(failure);
  }

  restartIce(): void {
    this.#path.restart();
  }

  addRemoteCandidate(candidate: Candidate): void {
    const init = typeof candidate === 'string' ? { candidate } : candidate;
    if (this.#earlyRemote) {
      if (this.#earlyRemote.length < MAX_REMOTE_CANDIDATES) this.#earlyRemote.push(init);
      return;
    }
    // Every section shares the transport of the first.
    const bundled = { ...init, sdpMid: null, sdpMLineIndex: 0 };
    this.#options.peerConnection.addIceCandidate(bundled).then(
      () => {
        if (this.#trickled.length < MAX_REMOTE_CANDIDATES) this.#trickled.push(init);
      },
      (error: unknown) => {
        warn("Dropped one of the server's candidates", error);
      },
    );
  }

  /** With `isMoving`, what it carries goes on, with no more signalling, until it is removed. */
  close(failure?: Failure, isMoving = false): void {
    if (this.#closed) return;
    this.#closed = true;
    this.#path.stop();
    const last = this.snapshot();
    const dropped = [...this.#media.values()];
    this.#media.clear();
    this.#toAdd.clear();
    this.#toRemove.clear();
    this.#wantsRestart = false;
    for (const media of dropped) if (isMoving || !media.sends) this.#lent.add(media);
    if (this.#lent.size === 0) this.peerConnection.close();
    this.#options.onClosed({ ...last, state: failure ? 'failed' : 'closed' }, failure);
    for (const media of dropped) media.onDropped(failure && { ...failure, forgotten: true });
    if (isMoving || this.#lent.size === 0) return;
    // What lingers must not go on encoding and sending.
    for (const sender of this.peerConnection.getSenders()) {
      sender.replaceTrack(null).catch(() => undefined); // it may close meanwhile
    }
  }

  /** A closed RTCPeerConnection leaves its promises pending, so nothing may wait for this. */
  async #run(): Promise<void> {
    if (this.#negotiating) return;
    this.#negotiating = true;
    try {
      while (this.#wantsRestart || this.#toAdd.size + this.#toRemove.size > 0) {
        if (this.#wantsRestart) await this.#negotiateRestart();
        await (this.#toAdd.size > 0 ? this.#options.gather() : Promise.resolve());
        // Removing first frees m-lines for the additions, with no old packet left in a decoder.
        if (this.#toRemove.size > 0) await this.#negotiateRemovals();
        if (this.#toAdd.size > 0) await this.#negotiateAdditions();
      }
    } catch (cause) {
      const error = toErizoError(cause, 'connection-failed');
      const origin = error === cause ? 'server' : 'ice-client';
      const recoverable = this.isRestarting || this.#isServerLost(error);
      if (hasCode(error, 'not-found') && this.#media.size === 0) this.close();
      else this.close({ error, origin, forgotten: false, recoverable });
    } finally {
      this.#negotiating = false;
    }
  }

  /** A request may learn of an ErizoJS's end before the `connection-closed` that reports it. */
  #isServerLost(error: ErizoError): boolean {
    return this.hasConnected && hasCode(error, 'unavailable', 'timeout');
  }

  async #negotiateRestart(): Promise<void> {
    const { id, controller, plan, onRestarted } = this.#options;
    this.#wantsRestart = false;
    this.#earlyLocal = [];
    this.#earlyRemote = [];
    const { ufrag, pwd } = (await plan.offer({ iceRestart: true })).ice;
    if (this.#closed) return;
    const request = controller.request('restart-ice', { connectionId: id, ice: { ufrag, pwd } });
    this.#sendEarlyCandidates();
    this.#server = (await request).connection;
    this.#trickled.length = 0;
    await this.#answer();
    this.#path.onRestarted();
    onRestarted();
  }

  /** The server has its own record of removals, so this round is local. */
  async #negotiateRemovals(): Promise<void> {
    const { plan } = this.#options;
    for (const media of take(this.#toRemove, Infinity)) await plan.detach(media);
    if (!this.#server) return; // nothing was ever offered
    await plan.offer();
    await this.#answer();
  }

  async #negotiateAdditions(): Promise<void> {
    const { plan } = this.#options;
    const batch = take(this.#toAdd, MAX_MEDIA_PER_MESSAGE);
    for (const media of batch) await this.#attach(media);
    // With nothing to offer there is no first negotiation, and the server closes the connection.
    if (!this.#server && this.#remaining(batch).length === 0) return;
    const local = await plan.offer();
    if (this.#closed) return;
    await this.#askServer(local, batch);
    await this.#answer();
    this.#confirm(this.#remaining(batch));
  }

  /** A track that the browser refuses costs only its own stream. */
  async #attach(media: Media): Promise<void> {
    try {
      await this.#options.plan.attach(media);
    } catch (cause) {
      const error = toErizoError(cause, 'bad-request');
      this.drop(media.mediaId, { error, origin: 'ice-client', forgotten: false });
    }
  }

  #remaining(batch: Media[]): Media[] {
    return batch.filter(({ mediaId }) => this.#media.has(mediaId));
  }

  async #askServer(local: ConnectionInfo, batch: Media[]): Promise<void> {
    const { id, controller, plan } = this.#options;
    const isFirst = !this.#server;
    const add = this.#remaining(batch).map((media) => ({
      mediaId: media.mediaId,
      tracks: plan.describe(media),
    }));
    if (!isFirst && add.length === 0) return;
    const params = { connectionId: id, ...(isFirst && { connection: local }), add };
    const request = controller.request('negotiate', params);
    this.#sendEarlyCandidates();
    try {
      // Used at once: a refusal must be heard before the `connection-closed` that may follow it.
      const reply = await request;
      this.#server ??= reply.connection;
      for (const media of this.#remaining(batch)) this.#applyVerdict(media, reply);
    } catch (error) {
      if (isFirst || hasCode(error, 'not-found', 'timeout')) throw error;
      this.#dropAll(batch, error); // what already plays is unharmed
    }
  }

  #applyVerdict(media: Media, { added, refused }: NegotiateResult): void {
    const { mediaId } = media;
    const refusal = refused.find((entry) => entry.mediaId === mediaId);
    if (refusal) {
      this.drop(mediaId, {
        error: ErizoError.from(refusal.error),
        origin: 'server',
        forgotten: true,
      });
      return;
    }
    try {
      const tracks = added.find((entry) => entry.mediaId === mediaId)?.tracks ?? [];
      this.#options.plan.accept(media, tracks);
    } catch (error) {
      this.#dropAll([media], error);
    }
  }

  async #answer(): Promise<void> {
    if (this.#closed) return;
    if (!this.#server) throw new ErizoError('not-found', 'The server did not open the connection');
    const candidates = [...this.#server.candidates, ...this.#trickled];
    await this.#options.plan.answer({ ...this.#server, candidates });
    for (const media of this.#media.values()) {
      if (!this.#toAdd.has(media)) media.onAnswered(this.#options.plan.senders(media));
    }
    const early = this.#earlyRemote ?? [];
    this.#earlyRemote = undefined;
    for (const candidate of early) this.addRemoteCandidate(candidate);
  }

  #confirm(batch: Media[]): void {
    if (batch.length === 0) return;
    const { id, controller, plan, peerConnection } = this.#options;
    if (peerConnection.connectionState !== 'connected' && batch.some((each) => each.awaitsPath)) {
      const retry = () => {
        this.#confirm(this.#remaining(batch));
      };
      peerConnection.addEventListener('connectionstatechange', retry, { once: true });
      return;
    }
    const mediaIds = batch.map(({ mediaId }) => mediaId);
    controller.request('ready', { connectionId: id, mediaIds }).catch((error: unknown) => {
      this.#dropAll(batch, error);
    });
    for (const media of batch) {
      // A listener for one stream may have removed another.
      if (this.#media.has(media.mediaId)) media.onReady(plan.receivedTracks(media));
    }
  }

  #dropAll(batch: Media[], cause: unknown): void {
    const error = toErizoError(cause, 'internal');
    const recoverable = this.#isServerLost(error);
    for (const { mediaId } of batch)
      this.drop(mediaId, { error, origin: 'server', forgotten: false, recoverable });
  }

  #sendEarlyCandidates(): void {
    const early = this.#earlyLocal ?? [];
    this.#earlyLocal = undefined;
    for (const candidate of early) this.#sendCandidate(candidate);
  }

  #sendCandidate(candidate: CandidateInit): void {
    const { id, controller } = this.#options;
    if (this.#earlyLocal) this.#earlyLocal.push(candidate);
    else if (!this.#closed) controller.notify('candidate', { connectionId: id, candidate });
  }
}

function take<Item>(queue: Set<Item>, limit: number): Item[] {
  const items = [...queue].slice(0, limit);
  for (const item of items) queue.delete(item);
  return items;
}
