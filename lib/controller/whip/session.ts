import { randomUUID } from 'node:crypto';
import type { Logger } from '../../logging/logger.js';
import type { Candidate, CandidateInit, IceServer } from '../../protocol/connection.js';
import { ErizoError, type ErrorInfo } from '../../protocol/errors.js';
import {
  clientApi,
  controllerApi,
  PROTOCOL_VERSION,
  type ClientApi,
  type ControllerApi,
  type Placement,
} from '../../protocol/signalling.js';
import { RpcPeer } from '../../rpc/peer.js';
import { writeAnswer, type Answer, type AnsweredSection } from '../../sdp/answer.js';
import type { Fragment } from '../../sdp/fragment.js';
import type { Offer } from '../../sdp/offer.js';
import type { Controller } from '../controller.js';
import { EVICTIONS, type Session } from '../session.js';
import { peerToPeerRefusal, Refusal, refuseToken } from './refusal.js';
import { iceFragmentOf, RemoteCredentials } from './restart.js';
import { trackFor, type Sections, type Way } from './sections.js';

/** Longer than the controller waits for a media process, whose error says more. */
const REQUEST_TIMEOUT_MS = 15_000;
/** A STUN server that is down must not outlast OBS, which waits 8 s for its answer. */
const GATHERING_TIMEOUT_MS = 4000;

const ignore = () => undefined;

function withEnd(candidates: CandidateInit[]): CandidateInit[] {
  return [...candidates.filter(({ candidate }) => candidate !== ''), { candidate: '' }];
}

export interface GatewaySessionOptions {
  controller: Pick<Controller, 'accept'>;
  offer: Offer;
  sections: Sections;
  address: string | undefined;
  onEnded: () => void;
  log: Logger;
}

export interface Answered {
  streamId: number;
  sdp: string;
}

/** One WHIP or WHEP session: a client of the controller with one stream on one connection. */
export class GatewaySession {
  readonly #options: GatewaySessionOptions;
  readonly #peer: RpcPeer<ClientApi, ControllerApi>;
  readonly #signalling: Session;
  readonly #gathered: CandidateInit[] = [];
  #stopGathering: (() => void) | undefined;
  #connectionId = '';
  readonly #remoteIce: RemoteCredentials;
  #lastPatch: Promise<unknown> = Promise.resolve();
  #answered: Answer | undefined;
  #ending: Promise<void> | undefined;

  constructor(options: GatewaySessionOptions) {
    this.#options = options;
    this.#remoteIce = new RemoteCredentials(options.offer.connection.ice);
    const onLost = ({ error }: { error?: ErrorInfo }) => {
      void this.end(error ?? { code: 'not-found', message: 'The stream has gone' });
    };
    this.#peer = new RpcPeer<ClientApi, ControllerApi>({
      serves: clientApi,
      calls: controllerApi,
      handlers: {
        'connection-closed': onLost,
        'media-failed': onLost,
        candidate: ({ candidate }) => {
          this.#onCandidate(candidate);
        },
        evicted: ({ reason }) => {
          void this.end({ code: 'unauthorized', message: EVICTIONS[reason] });
        },
        ticket: ignore,
        hosts: ignore,
        move: ignore,
        'stream-interrupted': ignore,
        'stream-restored': ignore,
        'stream-added': ignore,
        'stream-removed': ignore,
        'stream-attributes': ignore,
        'stream-muted': ignore,
        'stream-data': ignore,
        'bandwidth-alert': ignore,
        'peer-subscribed': ignore,
        'peer-unsubscribed': ignore,
        'peer-signal': ignore,
        'layers-wanted': ignore,
        'subscription-state': ignore,
        'active-speaker': ignore,
        'quality-level': ignore,
        'input-failed': ignore,
        'recording-failed': ignore,
      },
      send: (message) => {
        this.#signalling.receive(JSON.stringify(message));
      },
      timeoutMs: REQUEST_TIMEOUT_MS,
      onProblem: (err, method) => {
        options.log.debug({ err, method }, 'The gateway dropped a message');
      },
    });
    this.#signalling = options.controller.accept({
      address: options.address,
      send: (json) => {
        this.#peer.receiveJson(json);
      },
      close: (message) => void this.end({ code: 'timeout', message }),
    });
  }

  async join(token: string): Promise<IceServer[]> {
    const params = { protocol: PROTOCOL_VERSION, token };
    return (await this.#peer.request('join', params).catch(refuseToken)).iceServers;
  }

  async publish(): Promise<Answered> {
    const { streamId, placement } = await this.#peer.request('publish', {
      ...this.#kinds,
      screen: false,
      label: randomUUID(),
      attributes: {},
      singlePC: true,
    });
    return { streamId, sdp: await this.#answer(placement, 'send') };
  }

  async play(streamId: number): Promise<Answered> {
    const params = { ...this.#kinds, streamId, singlePC: true };
    const { placement } = await this.#peer.request('subscribe', params);
    return { streamId, sdp: await this.#answer(placement, 'recv') };
  }

  /** Names the ICE generation, as the server's ufrag does. */
  get etag(): string {
    return `"${this.#answered?.connection.ice.ufrag ?? ''}"`;
  }

  /**
   * Takes candidates. With new credentials it restarts ICE first, and returns the server's. A client
   * that `lacksEtag` after a restart has missed that reply, and gets it again.
   */
  patch(fragment: Fragment, lacksEtag: boolean): Promise<string | undefined> {
    // In turn, since what credentials mean depends on the restart before them.
    const reply = this.#lastPatch.then(() => this.#patch(fragment, lacksEtag));
    this.#lastPatch = reply.catch(ignore);
    return reply;
  }

  /** `reason` fails a POST that still waits. Resolves once the room has let go of the client. */
  end(reason: ErrorInfo = { code: 'closed', message: 'The session has ended' }): Promise<void> {
    if (this.#ending) return this.#ending;
    this.#ending = this.#signalling.close();
    this.#peer.close(ErizoError.from(reason));
    this.#stopGathering?.();
    this.#options.onEnded();
    return this.#ending;
  }

  get #kinds() {
    const { audio, video } = this.#options.sections;
    return { audio: audio !== undefined, video: video !== undefined, data: false };
  }

  async #answer(placement: Placement | undefined, way: Way): Promise<string> {
    // The room became peer-to-peer after the gateway had looked.
    if (!placement) throw peerToPeerRefusal();
    const { connectionId, mediaId, tracks: usable } = placement;
    const { offer, sections } = this.#options;
    this.#connectionId = connectionId;
    const { connection, added, refused } = await this.#peer.request('negotiate', {
      connectionId,
      connection: offer.connection,
      add: [{ mediaId, tracks: usable.map((each) => trackFor(sections, each, way)) }],
    });
    if (refused[0]) throw ErizoError.from(refused[0].error);
    if (!connection) throw new Error('The first negotiation gave no connection info');
    // Nothing can be sent to the client after the answer, so that must hold every candidate.
    const candidates = connection.ice.lite ? connection.candidates : await this.#allCandidates();
    // No media flows before DTLS is up, and by then the client has applied the answer.
    await this.#peer.request('ready', { connectionId, mediaIds: [mediaId] });

    const answered = new Map<string, AnsweredSection>();
    for (const { mid = '', source, ...track } of added.flatMap(({ tracks }) => tracks)) {
      answered.set(mid, { ...track, receives: way === 'send', sources: source ? [source] : [] });
    }
    this.#answered = { connection: { ...connection, candidates }, version: 1, sections: answered };
    return writeAnswer(offer, this.#answered);
  }

  async #patch(fragment: Fragment, lacksEtag: boolean): Promise<string | undefined> {
    const age = this.#remoteIce.ageOf(fragment);
    if (age === 'replaced') throw new Refusal(409, 'An ICE restart has replaced these credentials');
    const isRepeat = lacksEtag && fragment.ufrag && this.#remoteIce.haveChanged;
    const reply = age === 'new' || isRepeat ? await this.#restartIce(fragment) : undefined;
    for (const candidate of fragment.candidates) {
      this.#peer.notify('candidate', { connectionId: this.#connectionId, candidate });
    }
    return reply;
  }

  async #restartIce({ ufrag, pwd }: Fragment): Promise<string> {
    if (!this.#answered) throw new Error('The session has no answer yet');
    if (!ufrag || !pwd) throw new Refusal(400, 'An ICE restart needs a=ice-ufrag and a=ice-pwd');
    const params = { connectionId: this.#connectionId, ice: { ufrag, pwd } };
    const { connection } = await this.#peer.request('restart-ice', params);
    this.#remoteIce.use(params.ice);
    const candidates = withEnd(connection.candidates);
    this.#answered = { ...this.#answered, connection: { ...connection, candidates } };
    return iceFragmentOf(writeAnswer(this.#options.offer, this.#answered));
  }

  async #allCandidates(): Promise<CandidateInit[]> {
    if (!this.#ending && this.#gathered.at(-1)?.candidate !== '') {
      await new Promise<void>((resolve) => {
        const deadline = setTimeout(resolve, GATHERING_TIMEOUT_MS);
        this.#stopGathering = () => {
          clearTimeout(deadline);
          resolve();
        };
      });
    }
    const all = withEnd(this.#gathered);
    if (all.length === 1 && !this.#ending) {
      throw new ErizoError('unavailable', 'The server found no ICE candidate of its own');
    }
    return all;
  }

  #onCandidate(candidate: Candidate): void {
    const init = typeof candidate === 'string' ? { candidate } : candidate;
    this.#gathered.push(init);
    if (init.candidate === '') this.#stopGathering?.();
  }
}
