import { ErizoError, toErrorInfo } from '../../protocol/errors.js';
import type { Api, Handlers } from '../api.js';
import { RpcPeer, type Envelope } from '../peer.js';
import type { BusHandlers } from './bus.js';

/** Longer than an agent waits for its ErizoJS, whose own error says more. */
export const REQUEST_TIMEOUT_MS = 12_000;
const NO_METHODS = {};
/** After a service's name, it tells the replies to one caller from those to the other. */
const UNTIMED = '+';

export type OnProblem = (error: unknown, method: string | undefined) => void;
/** Takes one call or notification as JSON. */
export type Service = (json: string, from: string, reply: (message: Envelope) => void) => void;

export function serviceOf<A extends Api>(
  api: A,
  handlers: BusHandlers<A>,
  onProblem: OnProblem,
): Service {
  const byName = handlers as Record<string, (params: unknown, from: string) => unknown>;
  let caller = '';
  // A handler starts within the call that delivers its message.
  const told = Object.fromEntries(
    Object.keys(api).map((name) => [name, (params: unknown) => byName[name]?.(params, caller)]),
  ) as Handlers<A>;
  const shared = { serves: api, calls: NO_METHODS, handlers: told, timeoutMs: 0, onProblem };
  return (json, from, send) => {
    caller = from;
    new RpcPeer({ ...shared, send }).receive(parse(json));
  };
}

function parse(json: string): unknown {
  try {
    return JSON.parse(json);
  } catch {
    return undefined; // which is refused as an invalid message
  }
}

export interface ChannelOptions {
  nodeId: string;
  services: ReadonlyMap<string, Service>;
  send: (message: string) => void;
  onProblem: OnProblem;
}

/** The calls between this node and one other, to all services. A message is `call|reply NAME JSON`. */
export class Channel {
  readonly #options: ChannelOptions;
  readonly #callers = new Map<string, RpcPeer<Api, Api>>();

  constructor(options: ChannelOptions) {
    this.#options = options;
  }

  caller(service: string, api: Api, isUntimed: boolean): RpcPeer<Api, Api> {
    const name = isUntimed ? service + UNTIMED : service;
    const known = this.#callers.get(name);
    if (known) return known;
    const caller = new RpcPeer<Api, Api>({
      serves: NO_METHODS,
      calls: api,
      handlers: {},
      send: this.#sender('call', name),
      timeoutMs: REQUEST_TIMEOUT_MS,
      onProblem: this.#options.onProblem,
    });
    caller.holdTimeouts(isUntimed);
    this.#callers.set(name, caller);
    return caller;
  }

  receive(message: string): void {
    const [header = '', kind, name = ''] = /^(call|reply) (\S+) /.exec(message) ?? [];
    const json = message.slice(header.length);
    if (kind === 'reply') this.#callers.get(name)?.receive(parse(json));
    if (kind !== 'call') return;
    const { services, nodeId } = this.#options;
    (services.get(name.replace(UNTIMED, '')) ?? absent)(json, nodeId, this.#sender('reply', name));
  }

  close(reason: ErizoError): void {
    for (const caller of this.#callers.values()) caller.close(reason);
  }

  #sender(kind: 'call' | 'reply', service: string) {
    return (message: Envelope) => {
      this.#options.send(`${kind} ${service} ${JSON.stringify(message)}`);
    };
  }
}

const absent: Service = (json, _from, reply) => {
  const id = (parse(json) as Envelope | undefined)?.id;
  const error = toErrorInfo(new ErizoError('unavailable', 'That node does not serve this'));
  if (id !== undefined) reply({ id, error });
};
