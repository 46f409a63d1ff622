import * as v from 'valibot';
import type { Logger } from '../logging/logger.js';
import { ErizoError, toErrorInfo } from '../protocol/errors.js';
import type { MonitorEventsApi } from '../protocol/monitor.js';
import { check } from '../protocol/schema.js';
import {
  clientApi,
  controllerApi,
  PROTOCOL_VERSION,
  type ClientApi,
  type EvictionReason,
} from '../protocol/signalling.js';
import type { Remote } from '../rpc/api.js';
import { RpcPeer } from '../rpc/peer.js';
import { Intake } from './intake.js';
import type { Participant, ParticipantOptions, Request } from './participant.js';
import { SerialQueue } from './serial-queue.js';

const JOIN_TIMEOUT_MS = 10_000;
const MAX_QUEUED_REQUESTS = 1024;
/** A client's later refusals are logged at debug level, so that it cannot fill the log. */
const MAX_REFUSALS_LOGGED = 10;
const MAX_LOGGED_TEXT = 300;

export const EVICTIONS: Record<EvictionReason, string> = {
  'user-deleted': 'The user was removed from the room',
  'room-deleted': 'The room was deleted',
};

/** Another version's `join` or `rejoin` may have any shape, so at first only its number is checked. */
const Versioned = v.looseObject({ protocol: v.number() });
const servedApi = {
  ...controllerApi,
  join: { ...controllerApi.join, params: Versioned },
  rejoin: { ...controllerApi.rejoin, params: Versioned },
} as const;

/** What carries a session's messages. */
export interface Channel {
  /** The client's IP address, if known. */
  readonly address?: string;
  send(json: string): void;
  /** Ends the channel because of an eviction, or of something that the client did or failed to do. */
  close(reason: string): void;
  /** Stops or resumes reading from the client. A few more messages may still arrive. */
  setPaused?(isPaused: boolean): void;
  /** From now on the session outlives a broken socket for a while. */
  allowResume?(): void;
}

/** What a client shows to get in. */
export type Entry = { token: string; recover?: boolean } | { ticket: string; moving?: boolean };

/** A session that asks to join. */
export interface Applicant {
  client: Remote<ClientApi>;
  /** Resolves once the client has left its room. */
  evict: (reason: EvictionReason) => Promise<void>;
  /** Ends the session because its client has rejoined. Resolves once it is dismissed. */
  replace: () => Promise<void>;
  inTurn: ParticipantOptions['inTurn'];
}

export interface SessionOptions {
  channel: Channel;
  admit: (entry: Entry, applicant: Applicant) => Promise<Participant>;
  dismiss: (participant: Participant) => Promise<void>;
  monitor?: Pick<Remote<MonitorEventsApi>, 'notify'>;
  log: Logger;
}

/** One client's signalling: it checks each message, and serves the requests in order. */
export class Session {
  readonly #options: SessionOptions;
  readonly #peer: RpcPeer<typeof servedApi, ClientApi>;
  readonly #queue = new SerialQueue();
  readonly #intake = new Intake((isPaused) => this.#options.channel.setPaused?.(isPaused));
  readonly #joinDeadline: NodeJS.Timeout;
  /** The size of the message whose handler is starting. */
  #messageBytes = 0;
  #participant: Participant | undefined;
  #closing: Promise<void> | undefined;
  #refusals = 0;

  constructor(options: SessionOptions) {
    this.#options = options;
    this.#peer = new RpcPeer({
      serves: servedApi,
      calls: clientApi,
      handlers: {
        join: (params) => this.#joinInTurn(entryOf('join', params)),
        rejoin: (params) => this.#joinInTurn(entryOf('rejoin', params)),
        publish: (params) => this.#publish(params),
        unpublish: (params) => this.#inRoom((self) => self.publisher.unpublish(params)),
        subscribe: (params) => this.#inRoom((self) => self.subscriber.subscribe(params)),
        unsubscribe: (params) => this.#inRoom((self) => self.subscriber.unsubscribe(params)),
        'update-publication': (params) => this.#inRoom((self) => self.publisher.update(params)),
        'update-subscription': (params) => this.#inRoom((self) => self.subscriber.update(params)),
        'update-client': (params) => this.#inRoom((self) => self.subscriber.updateAll(params)),
        'send-data': (params) => this.#inRoom((self) => self.publisher.sendData(params)),
        'stream-stats': (params) => this.#inRoom((self) => self.subscriber.streamStats(params)),
        negotiate: (params) => this.#inRoom((self) => self.negotiate(params)),
        ready: (params) => this.#inRoom((self) => self.ready(params)),
        'restart-ice': (params) => this.#inRoom((self) => self.restartIce(params)),
        'set-attributes': (params) => this.#inRoom((self) => self.publisher.setAttributes(params)),
        'close-connection': (params) => this.#inRoom((self) => self.closeConnection(params)),
        'start-recording': (params) => this.#inRoom((self) => self.recorder.start(params)),
        'stop-recording': (params) => this.#inRoom((self) => self.recorder.stop(params)),
        candidate: (params) =>
          this.#inRoom((self) => {
            self.candidate(params);
          }),
        'signal-peer': (params) =>
          this.#inRoom((self) => {
            self.signalPeer(params);
          }),
        ping: () => {
          this.#intake.admit();
          return {};
        },
      },
      send: (message) => {
        options.channel.send(JSON.stringify(message));
      },
      timeoutMs: 0, // it makes no requests
      onProblem: (error, method) => {
        this.#logProblem(error, method);
      },
    });
    this.#joinDeadline = setTimeout(() => {
      options.channel.close(`No join within ${String(JOIN_TIMEOUT_MS / 1000)} s`);
      void this.close();
    }, JOIN_TIMEOUT_MS);
  }

  get hasJoined(): boolean {
    return this.#participant !== undefined;
  }

  receive(json: string): void {
    this.#messageBytes = Buffer.byteLength(json);
    this.#intake.onRead(this.#messageBytes);
    this.#peer.receiveJson(json);
  }

  /** Lets the running request finish, drops the waiting ones, then releases everything. */
  close(): Promise<void> {
    clearTimeout(this.#joinDeadline);
    this.#peer.close(new ErizoError('closed', 'The client has left'));
    this.#closing ??= this.#queue.run(async () => {
      if (this.#participant) await this.#options.dismiss(this.#participant);
    });
    return this.#closing;
  }

  /** Waits neither for the socket to close nor for a running request before it stops the media. */
  async #evict(reason: EvictionReason): Promise<void> {
    this.#peer.notify('evicted', { reason });
    const closing = this.close();
    this.#options.channel.close(EVICTIONS[reason]);
    await this.#participant?.release();
    await closing;
  }

  #replace(): Promise<void> {
    const closing = this.close();
    this.#options.channel.close('The client has rejoined on another socket');
    return closing;
  }

  #joinInTurn(entry: Entry) {
    return this.#inTurn(() => this.#join(entry));
  }

  async #join(entry: Entry) {
    if (this.#participant) throw new ErizoError('conflict', 'Already in a room');
    this.#participant = await this.#options.admit(entry, {
      client: this.#peer,
      evict: (reason) => this.#evict(reason),
      replace: () => this.#replace(),
      inTurn: (task) => void this.#queue.run(() => (this.#closing ? undefined : task())),
    });
    clearTimeout(this.#joinDeadline);
    if ('ticket' in entry || entry.recover) this.#options.channel.allowResume?.();
    return this.#participant.welcome();
  }

  #publish(params: Request<'publish'>) {
    const { source } = params;
    if (!source) return this.#inRoom((self) => self.publisher.publish(params));
    const placed = this.#inRoom((self) => self.publisher.publishInput(params, source));
    return placed.then(({ reply }) => reply);
  }

  #inTurn<Value>(task: () => Value | Promise<Value>): Promise<Value> {
    this.#intake.admit();
    if (this.#queue.length >= MAX_QUEUED_REQUESTS) {
      throw new ErizoError('limit', `${String(MAX_QUEUED_REQUESTS)} requests await a reply`);
    }
    const result = this.#queue.run(() => {
      if (this.#closing) throw new ErizoError('closed', 'The client has left');
      return task();
    });
    this.#intake.hold(this.#messageBytes, result);
    return result;
  }

  #inRoom<Value>(task: (participant: Participant) => Value | Promise<Value>): Promise<Value> {
    return this.#inTurn(() => {
      if (!this.#participant) throw new ErizoError('unauthorized', 'Join a room first');
      return task(this.#participant);
    });
  }

  #logProblem(error: unknown, method: string | undefined): void {
    const { log, monitor } = this.#options;
    const clientId = this.#participant?.member.id;
    monitor?.notify('refused', { code: toErrorInfo(error).code });
    if (!(error instanceof ErizoError)) {
      log.error({ clientId, err: error, method }, 'A request failed');
      return;
    }
    const code = error.code.slice(0, MAX_LOGGED_TEXT);
    // A schema's complaint quotes the value, which before the join may be a token.
    const mayQuoteToken = code === 'bad-request' && !this.#participant;
    const reason = mayQuoteToken ? undefined : error.message.slice(0, MAX_LOGGED_TEXT);
    const level = this.#closing || ++this.#refusals > MAX_REFUSALS_LOGGED ? 'debug' : 'info';
    log[level]({ clientId, method, code, reason }, 'Refused a message');
  }
}

function entryOf(method: 'join' | 'rejoin', params: { protocol: number }): Entry {
  if (params.protocol !== PROTOCOL_VERSION) {
    throw new ErizoError(
      'unsupported-version',
      `The client speaks protocol ${String(params.protocol)} and the server ` +
        `${String(PROTOCOL_VERSION)}. Load erizo.js from this server.`,
    );
  }
  return check(controllerApi[method].params, params, `Invalid ${method}`);
}
