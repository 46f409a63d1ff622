import { EventEmitter } from 'node:events';
import type { Logger } from '../../logging/logger.js';
import type { BusTraffic, NodeInfo } from '../../protocol/cluster.js';
import { ErizoError } from '../../protocol/errors.js';
import type { Api, Params, Remote, RequestName, Result } from '../api.js';
import type { Answer, Bus, BusEvents, BusHandlers, RemoteOptions } from './bus.js';
import { Channel, serviceOf, type OnProblem, type Service } from './channel.js';
import { Link } from './link.js';
import { Membership } from './membership.js';
import { Post } from './post.js';
import type { Transport } from './transport.js';

const inboxOf = (nodeId: string) => `node.${nodeId}`;
const subjectOf = (topic: string) => `topic.${Buffer.from(topic).toString('base64url')}`;
const gone = () => new ErizoError('unavailable', 'The node has left the cluster');

export interface NodeBusOptions {
  transport: Transport;
  /** Letters, digits, dashes and underscores. */
  nodeId: string;
  /** A visitor has no description, and the nodes do not list it. */
  describe?: (() => Omit<NodeInfo, 'nodeId'>) | undefined;
  log: Logger;
}

/** One node's end of the bus. */
export class NodeBus implements Bus {
  readonly nodeId: string;
  readonly traffic: BusTraffic = {
    sent: { call: 0, topic: 0, ack: 0 },
    received: { call: 0, topic: 0, ack: 0 },
  };
  readonly #options: NodeBusOptions;
  readonly #post: Post;
  readonly #membership: Membership;
  readonly #events = new EventEmitter().setMaxListeners(0);
  readonly #services = new Map<string, Service>();
  /** By live node. */
  readonly #peers = new Map<string, { link: Link; channel: Channel }>();
  readonly #loopback: Channel;
  #stopListening: (() => void) | undefined;

  readonly #onProblem: OnProblem = (err, method) => {
    // A refusal is the caller's to report, unless it shows that the nodes disagree.
    if (err instanceof ErizoError && err.code !== 'bad-request') return;
    this.#options.log.error({ err, method }, 'A message on the bus was not handled');
  };

  constructor(options: NodeBusOptions) {
    const { transport, nodeId, log } = options;
    this.nodeId = nodeId;
    this.#options = options;
    this.#post = new Post(transport, nodeId);
    this.#loopback = this.#channelTo(nodeId, (message) => {
      setImmediate(() => {
        this.#loopback.receive(message);
      });
    });
    this.#membership = new Membership({
      transport,
      nodeId,
      log,
      describe: () => this.node(nodeId),
      onUp: this.#open.bind(this),
      onDown: this.#drop.bind(this),
      onStateChange: this.#emit.bind(this, 'change'),
    });
    transport.onReconnect(() => {
      this.#membership.grantGrace();
      this.#membership.announce();
      for (const { link } of this.#peers.values()) link.repeat();
      this.#emit('reconnect');
    });
  }

  get isConnected(): boolean {
    return this.#options.transport.isConnected;
  }

  get nodes(): NodeInfo[] {
    const own = this.node(this.nodeId);
    return [...(own ? [own] : []), ...this.#membership.nodes];
  }

  node(nodeId: string): NodeInfo | undefined {
    if (nodeId !== this.nodeId) return this.#membership.node(nodeId);
    const description = this.#options.describe?.();
    return description && { ...description, nodeId };
  }

  /** Once it has resolved, `nodes` is complete. If it fails, the caller leaves. */
  async join(): Promise<void> {
    this.#stopListening = this.#post.listen(inboxOf(this.nodeId), (frame, from) => {
      if (frame.endsWith('\n')) this.traffic.received.ack++;
      else this.traffic.received.call++;
      // A node whose lease has not come yet will repeat itself.
      this.#peers.get(from)?.link.receive(frame);
    });
    await this.#membership.join();
  }

  /** Call it when this node's `state` has changed. */
  announce(): void {
    this.#membership.announce();
    this.#emit('change');
  }

  async leave(): Promise<void> {
    this.#stopListening?.();
    for (const nodeId of this.#peers.keys()) this.#close(nodeId);
    this.#loopback.close(gone());
    await this.#membership.leave();
  }

  serve<A extends Api>(service: string, api: A, handlers: BusHandlers<A>): () => void {
    this.#services.set(service, serviceOf(api, handlers, this.#onProblem));
    return () => void this.#services.delete(service);
  }

  remote<A extends Api>(
    nodeId: string,
    service: string,
    api: A,
    { isPatient = false, isUntimed = false }: RemoteOptions = {},
  ): Remote<A> {
    const isOwn = nodeId === this.nodeId;
    const caller = () => {
      const channel = isOwn ? this.#loopback : this.#peers.get(nodeId)?.channel;
      return channel?.caller(service, api, isUntimed) as Remote<A> | undefined;
    };
    return {
      request: (method, params) =>
        isOwn || isPatient || this.isConnected
          ? (caller()?.request(method, params) ?? Promise.reject(gone()))
          : Promise.reject(new ErizoError('unavailable', "The cluster's bus is down")),
      notify: (method, params) => caller()?.notify(method, params),
    };
  }

  async gather<A extends Api, Name extends RequestName<A>>(
    service: string,
    api: A,
    method: Name,
    params: Params<A, Name>,
  ): Promise<Answer<Result<A, Name>>[]> {
    const asked = this.nodes.filter(({ controller }) => controller);
    const answers = await Promise.all(
      asked.map(({ nodeId }) =>
        this.remote(nodeId, service, api)
          .request(method, params)
          .then(
            (result) => ({ nodeId, result }),
            (error: unknown) => ({ nodeId, error }),
          ),
      ),
    );
    // A node that is starting has no clients, and may not serve yet.
    return answers.filter(
      (answer, index) => 'result' in answer || asked[index]?.state !== 'starting',
    );
  }

  publisher<A extends Api>(...[topic]: [string, A]): Pick<Remote<A>, 'notify'> {
    const subject = subjectOf(topic);
    return {
      notify: (method, params) => {
        if (this.#post.send(subject, JSON.stringify({ method, params }))) this.traffic.sent.topic++;
      },
    };
  }

  subscribe<A extends Api>(topic: string, api: A, handlers: BusHandlers<A>): () => void {
    const service = serviceOf(api, handlers, this.#onProblem);
    return this.#post.listen(subjectOf(topic), (json, from) => {
      this.traffic.received.topic++;
      // No `node-down` would ever undo what a node without a lease says.
      if (this.#peers.has(from)) service(json, from, () => undefined);
    });
  }

  on<Name extends keyof BusEvents>(
    event: Name,
    listener: (...details: BusEvents[Name]) => void,
  ): () => void {
    const guarded = (...details: unknown[]) => {
      try {
        listener(...(details as BusEvents[Name]));
      } catch (error) {
        this.#onProblem(error, event);
      }
    };
    this.#events.on(event, guarded);
    return () => void this.#events.off(event, guarded);
  }

  #emit<Name extends keyof BusEvents>(event: Name, ...details: BusEvents[Name]): void {
    this.#events.emit(event, ...details);
  }

  #channelTo(nodeId: string, send: (message: string) => void): Channel {
    return new Channel({ nodeId, send, services: this.#services, onProblem: this.#onProblem });
  }

  #open(nodeId: string): void {
    const channel = this.#channelTo(nodeId, (message) => {
      link.send(message);
    });
    const link: Link = new Link({
      write: (frame, hasMessage) => {
        if (this.#post.send(inboxOf(nodeId), frame))
          this.traffic.sent[hasMessage ? 'call' : 'ack']++;
      },
      onMessage: channel.receive.bind(channel),
      onBroken: () => {
        this.#drop(nodeId, this.node(nodeId));
        this.#open(nodeId);
      },
    });
    this.#peers.set(nodeId, { link, channel });
    link.repeat(); // so that a node which was taken for dead learns of it
    const node = this.node(nodeId);
    if (!node) return;
    this.#options.log.info({ nodeId, host: node.hostname }, 'Another node is in the cluster');
    this.#emit('node-up', node);
    this.#emit('change');
  }

  #drop(nodeId: string, last: NodeInfo | undefined): void {
    this.#close(nodeId);
    if (!last) return;
    this.#options.log.info({ nodeId, host: last.hostname }, 'A node has left the cluster');
    this.#emit('node-down', nodeId, last);
    this.#emit('change');
  }

  #close(nodeId: string): void {
    const peer = this.#peers.get(nodeId);
    this.#peers.delete(nodeId);
    this.#post.forget(nodeId);
    peer?.link.close();
    peer?.channel.close(gone());
  }
}
