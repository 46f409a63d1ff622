import * as v from 'valibot';
import { ErizoError, ErrorInfo, toErrorInfo } from '../protocol/errors.js';
import { check, integer, text } from '../protocol/schema.js';
import type {
  Api,
  Handlers,
  NotificationName,
  Params,
  Remote,
  RequestName,
  Result,
} from './api.js';
import { nestsDeeperThan } from './nesting.js';

const MAX_PENDING_REQUESTS = 10_000;
const MAX_NESTING = 64;
/** Finds a request's id without parsing it, where the id comes first. */
const LEADING_ID = /^\{"id":(\d{1,15}),"method"/;

const Envelope = v.object({
  id: v.optional(integer(0, Number.MAX_SAFE_INTEGER)),
  method: v.optional(text(64)),
  params: v.optional(v.unknown()),
  result: v.optional(v.unknown()),
  error: v.optional(ErrorInfo),
});
export type Envelope = v.InferOutput<typeof Envelope>;

export interface PeerOptions<Served extends Api, Called extends Api> {
  serves: Served;
  calls: Called;
  handlers: Handlers<Served>;
  send: (message: Envelope) => void;
  timeoutMs: number;
  /** Told of every message refused and every handler that threw. */
  onProblem: (error: unknown, method: string | undefined) => void;
}

interface PendingRequest {
  method: string;
  resolve: (result: unknown) => void;
  reject: (error: unknown) => void;
  timer?: ReturnType<typeof setTimeout>;
}

/** One end of a two-way RPC link. It checks everything that arrives against the API's schemas. */
export class RpcPeer<Served extends Api, Called extends Api> implements Remote<Called> {
  readonly #options: PeerOptions<Served, Called>;
  readonly #pending = new Map<number, PendingRequest>();
  #lastId = 0;
  #areTimeoutsHeld = false;
  #closedBy: ErizoError | undefined;

  constructor(options: PeerOptions<Served, Called>) {
    this.#options = options;
  }

  request<Name extends RequestName<Called>>(
    method: Name,
    params: Params<Called, Name>,
  ): Promise<Result<Called, Name>> {
    return new Promise<unknown>((resolve, reject) => {
      if (this.#closedBy) throw this.#closedBy;
      if (this.#pending.size >= MAX_PENDING_REQUESTS) {
        throw new ErizoError('limit', `${String(MAX_PENDING_REQUESTS)} requests await a reply`);
      }
      const id = ++this.#lastId;
      const request = { method, resolve, reject };
      this.#pending.set(id, request);
      this.#resetTimeout(id, request);
      try {
        this.#options.send({ id, method, params });
      } catch (error) {
        this.#take(id)?.reject(error);
      }
    }) as Promise<Result<Called, Name>>;
  }

  notify<Name extends NotificationName<Called>>(method: Name, params: Params<Called, Name>): void {
    this.#send({ method, params });
  }

  /** Takes one decoded message. Never throws. Handlers start in the order of arrival. */
  receive(message: unknown): void {
    if (this.#closedBy) return;
    let envelope: Envelope;
    try {
      envelope = check(Envelope, message, 'Invalid message');
    } catch (error) {
      this.#refuse(undefined, undefined, error);
      return;
    }
    const { id, method, error } = envelope;
    if (method !== undefined) this.#serve(id, method, envelope.params);
    else if (id !== undefined) this.#settle(id, envelope);
    else if (error) this.#options.onProblem(ErizoError.from(error), undefined);
    else this.#refuse(id, method, new ErizoError('bad-request', 'Invalid message: no method'));
  }

  /** Takes one message as JSON text. Never throws. */
  receiveJson(json: string): void {
    if (nestsDeeperThan(json, MAX_NESTING)) {
      const id = LEADING_ID.exec(json)?.[1];
      const problem = `Invalid message: more than ${String(MAX_NESTING)} levels of nesting`;
      const error = new ErizoError('bad-request', problem);
      this.#refuse(id === undefined ? id : Number(id), undefined, error);
      return;
    }
    let message: unknown;
    try {
      message = JSON.parse(json);
    } catch {
      this.#refuse(
        undefined,
        undefined,
        new ErizoError('bad-request', 'Invalid message: not JSON'),
      );
      return;
    }
    this.receive(message);
  }

  /** No request times out while held. Afterwards each has its whole time again. */
  holdTimeouts(areHeld: boolean): void {
    this.#areTimeoutsHeld = areHeld;
    for (const [id, request] of this.#pending) this.#resetTimeout(id, request);
  }

  /** Fails every open and later request with `reason`. */
  close(reason: ErizoError): void {
    this.#closedBy ??= reason;
    for (const id of [...this.#pending.keys()]) this.#take(id)?.reject(reason);
  }

  /** Not async: a suspended call would keep the raw params alive, unknown fields and all. */
  #serve(id: number | undefined, method: string, params: unknown): void {
    const { serves, handlers } = this.#options;
    const definition = Object.hasOwn(serves, method) ? serves[method] : undefined;
    // A newer peer may send notifications that this one has never heard of.
    if (!definition && id === undefined) return;
    try {
      if (!definition)
        throw new ErizoError('bad-request', `Unknown method ${JSON.stringify(method)}`);
      if (definition.result && id === undefined) {
        throw new ErizoError('bad-request', `Invalid ${method}: a request needs an id`);
      }
      const handler = handlers[method] as (params: unknown) => unknown;
      const outcome = handler.call(handlers, check(definition.params, params, `Invalid ${method}`));
      // A synchronous handler's reply must leave before whatever the next message causes.
      if (outcome instanceof Promise) void this.#replyLater(id, method, outcome);
      else this.#reply(id, outcome);
    } catch (error) {
      this.#refuse(id, method, error);
    }
  }

  async #replyLater(
    id: number | undefined,
    method: string,
    outcome: Promise<unknown>,
  ): Promise<void> {
    try {
      this.#reply(id, await outcome);
    } catch (error) {
      this.#refuse(id, method, error);
    }
  }

  #reply(id: number | undefined, result: unknown): void {
    if (id !== undefined) this.#send({ id, result: result ?? {} });
  }

  #settle(id: number, { result, error }: Envelope): void {
    const request = this.#take(id);
    if (!request) return; // it has timed out
    try {
      if (error) throw ErizoError.from(error);
      const schema = this.#options.calls[request.method]?.result ?? v.unknown();
      request.resolve(check(schema, result, `Invalid reply to ${request.method}`));
    } catch (problem) {
      request.reject(problem);
    }
  }

  #refuse(id: number | undefined, method: string | undefined, error: unknown): void {
    this.#options.onProblem(error, method);
    this.#send({ id, error: toErrorInfo(error) });
  }

  #send(message: Envelope): void {
    if (this.#closedBy) return;
    try {
      this.#options.send(message);
    } catch (error) {
      this.#options.onProblem(error, message.method);
    }
  }

  #resetTimeout(id: number, request: PendingRequest): void {
    clearTimeout(request.timer);
    if (this.#areTimeoutsHeld) return;
    const { timeoutMs } = this.#options;
    request.timer = setTimeout(() => {
      const message = `No reply to ${request.method} within ${String(timeoutMs)} ms`;
      this.#take(id)?.reject(new ErizoError('timeout', message));
    }, timeoutMs);
  }

  #take(id: number): PendingRequest | undefined {
    const request = this.#pending.get(id);
    this.#pending.delete(id);
    clearTimeout(request?.timer);
    return request;
  }
}
