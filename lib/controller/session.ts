import { randomUUID } from 'node:crypto';
import * as v from 'valibot';
import type { Logger } from '../logging/logger.js';
import { ErizoError } from '../protocol/errors.js';
import { check } from '../protocol/schema.js';
import {
  clientApi,
  controllerApi,
  PROTOCOL_VERSION,
  type ClientApi,
} from '../protocol/signalling.js';
import type { Remote } from '../rpc/api.js';
import { RpcPeer } from '../rpc/peer.js';
import type { Participant } from './participant.js';
import { SerialQueue } from './serial-queue.js';

const JOIN_TIMEOUT_MS = 10_000;
const MAX_QUEUED_REQUESTS = 1024;
/** A client's later refusals are logged at debug level, so that it cannot fill the log. */
const MAX_REFUSALS_LOGGED = 10;
const MAX_LOGGED_TEXT = 300;

/** Another version's `join` may have any shape, so at first only its number is checked. */
const servedApi = {
  ...controllerApi,
  join: { ...controllerApi.join, params: v.looseObject({ protocol: v.number() }) },
} as const;

/** What carries a session's messages. */
export interface Channel {
  send(json: string): void;
  /** Ends the channel because of something that the client did or failed to do. */
  close(reason: string): void;
}

export interface SessionOptions {
  channel: Channel;
  admit: (token: string, id: string, client: Remote<ClientApi>) => Promise<Participant>;
  dismiss: (participant: Participant) => Promise<void>;
  log: Logger;
}

/** One client's signalling: it checks each message, and serves the requests in order. */
export class Session {
  readonly #id = randomUUID();
  readonly #options: SessionOptions;
  readonly #log: Logger;
  readonly #peer: RpcPeer<typeof servedApi, ClientApi>;
  readonly #queue = new SerialQueue();
  readonly #joinDeadline: NodeJS.Timeout;
  #participant: Participant | undefined;
  #closing: Promise<void> | undefined;
  #refusals = 0;

  constructor(options: SessionOptions) {
    this.#options = options;
    this.#log = options.log.child({ clientId: this.#id });
    this.#peer = new RpcPeer({
      serves: servedApi,
      calls: clientApi,
      handlers: {
        join: (params) => this.#inTurn(() => this.#join(params)),
        publish: (params) => this.#inRoom((self) => self.publish(params)),
        unpublish: (params) => this.#inRoom((self) => self.unpublish(params)),
        subscribe: (params) => this.#inRoom((self) => self.subscribe(params)),
        unsubscribe: (params) => this.#inRoom((self) => self.unsubscribe(params)),
        negotiate: (params) => this.#inRoom((self) => self.negotiate(params)),
        ready: (params) => this.#inRoom((self) => self.ready(params)),
        'set-attributes': (params) => this.#inRoom((self) => self.setAttributes(params)),
        'close-connection': (params) => this.#inRoom((self) => self.closeConnection(params)),
        candidate: (params) =>
          this.#inRoom((self) => {
            self.candidate(params);
          }),
        ping: () => ({}),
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

  receive(json: string): void {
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

  async #join(params: { protocol: number }) {
    if (params.protocol !== PROTOCOL_VERSION) {
      throw new ErizoError(
        'unsupported-version',
        `The client speaks protocol ${String(params.protocol)} and the server ` +
          `${String(PROTOCOL_VERSION)}. Load erizo.js from this server.`,
      );
    }
    const { token } = check(controllerApi.join.params, params, 'Invalid join');
    if (this.#participant) throw new ErizoError('conflict', 'Already in a room');
    this.#participant = await this.#options.admit(token, this.#id, this.#peer);
    clearTimeout(this.#joinDeadline);
    const { room } = this.#participant;
    return { clientId: this.#id, roomId: room.id, iceServers: [], streams: room.announcedStreams };
  }

  #inTurn<Value>(task: () => Value | Promise<Value>): Promise<Value> {
    if (this.#queue.length >= MAX_QUEUED_REQUESTS) {
      throw new ErizoError('limit', `${String(MAX_QUEUED_REQUESTS)} requests await a reply`);
    }
    return this.#queue.run(() => {
      if (this.#closing) throw new ErizoError('closed', 'The client has left');
      return task();
    });
  }

  #inRoom<Value>(task: (participant: Participant) => Value | Promise<Value>): Promise<Value> {
    return this.#inTurn(() => {
      if (!this.#participant) throw new ErizoError('unauthorized', 'Join a room first');
      return task(this.#participant);
    });
  }

  #logProblem(error: unknown, method: string | undefined): void {
    if (!(error instanceof ErizoError)) {
      this.#log.error({ err: error, method }, 'A request failed');
      return;
    }
    const code = error.code.slice(0, MAX_LOGGED_TEXT);
    // A schema's complaint quotes the value, which before the join may be a token.
    const mayQuoteToken = code === 'bad-request' && !this.#participant;
    const reason = mayQuoteToken ? undefined : error.message.slice(0, MAX_LOGGED_TEXT);
    const level = this.#closing || ++this.#refusals > MAX_REFUSALS_LOGGED ? 'debug' : 'info';
    this.#log[level]({ method, code, reason }, 'Refused a message');
  }
}
