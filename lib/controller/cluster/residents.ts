import type { RoomAdminApi } from '../../protocol/controller.js';
import { ErizoError } from '../../protocol/errors.js';
import { residentsApi, type ResidentsApi } from '../../protocol/mirror.js';
import type { Handlers, Params, Remote, Result } from '../../rpc/api.js';
import type { Bus } from '../../rpc/bus/bus.js';
import { userOf } from '../member.js';
import { notRecording } from '../recordings.js';
import {
  announcedIn,
  listedStreamOf,
  listedUserOf,
  startRecording,
  type RoomAdminOptions,
} from '../room-admin.js';
import { answersInTime } from './post.js';

const SERVICE = 'residents';
const MAX_ORDERS = 2000;
const ORDER_LIFETIME_MS = 600_000;

export interface ResidentsOptions extends RoomAdminOptions {
  bus: Bus;
}

/** Whether another node had a client that rejoins. `unknown` if one did not answer. */
export type Past = 'member' | 'stranger' | 'unknown';

type Order = (node: Remote<ResidentsApi>, before: number) => Promise<unknown>;

/** Reaches the clients of the whole cluster, each through the controller that holds it. */
export class Residents {
  readonly #options: ResidentsOptions;
  /** Those that a node cut off from the bus has missed, oldest first. */
  #orders: { order: Order; at: number }[] = [];

  /** What Nuve calls. */
  readonly admin: Handlers<RoomAdminApi> = {
    'list-users': async (params) => {
      const users = (await this.#gather('users', params)).flatMap((answer) => answer.users);
      const { roles } = this.#options;
      return {
        users: oldestFirst(users, ({ clientId }) => clientId).map((it) => listedUserOf(roles, it)),
      };
    },
    'list-streams': async (params) => {
      const streams = (await this.#gather('streams', params)).flatMap((answer) => answer.streams);
      return { streams: oldestFirst(streams, ({ id }) => id) };
    },
    'evict-user': async (params) => ({
      count: await this.#evict({ ...params, reason: 'user-deleted' }),
    }),
    'close-room': async (params) => {
      await this.#evict({ ...params, reason: 'room-deleted' });
      return {};
    },
    'start-recording': (params) => this.startRecording(params),
    'stop-recording': (params) => this.stopRecording(params),
  };

  constructor(options: ResidentsOptions) {
    this.#options = options;
  }

  serve(): void {
    const { bus, roster, rooms, recordings } = this.#options;
    const handlers: Handlers<ResidentsApi> = {
      users: ({ roomId }) => ({
        users: roster.in(roomId).map(({ member, since }) => ({ ...userOf(member), since })),
      }),
      streams: ({ roomId }) => ({
        streams: announcedIn(rooms.get(roomId)).map((stream) => ({
          ...listedStreamOf(stream),
          since: stream.publishedAt,
        })),
      }),
      evict: async (order) => ({ count: await roster.evict(order) }),
      'take-over': (order) => ({ wasMember: roster.letGo(order) }),
      'start-recording': (params) => startRecording(this.#options, params),
      'stop-recording'({ roomId, recordingId }) {
        if (!recordings.holds(recordingId)) throw notRecording();
        return recordings.stop(roomId, recordingId);
      },
      'recording-failed'({ clientId, ...params }) {
        roster.get(clientId)?.member.client.notify('recording-failed', params);
      },
    };
    bus.serve(SERVICE, residentsApi, handlers);
    bus.on('node-up', ({ nodeId, controller }) => {
      for (const { order, at } of controller ? this.#recentOrders() : []) {
        order(this.#at(nodeId), at).catch(() => undefined);
      }
    });
  }

  /** Ends the client's session at any other node. */
  async takeOver(clientId: string, moving: boolean): Promise<Past> {
    const { nodeId, isConnected } = this.#options.bus;
    const params = { clientId, moving, before: isConnected ? undefined : Date.now() };
    const others = this.#controllers.filter((id) => id !== nodeId);
    const answers = await answersInTime(
      others.map((id) => this.#at(id).request('take-over', params)),
    );
    if (answers.some((answer) => answer?.wasMember)) return 'member';
    this.#remember((node, before) =>
      node.request('take-over', { clientId, moving: false, before }),
    );
    return answers.includes(undefined) ? 'unknown' : 'stranger';
  }

  async startRecording(params: Params<ResidentsApi, 'start-recording'>) {
    const stream = this.#options.rooms.get(params.roomId)?.find(params.streamId);
    const isOwn = stream && !stream.nodeId;
    const started = isOwn ? undefined : await this.#askHolder('start-recording', params);
    return started ?? startRecording(this.#options, params);
  }

  /** One that no live node holds is claimed from the store. */
  async stopRecording(params: Params<ResidentsApi, 'stop-recording'>) {
    const { recordings } = this.#options;
    const { roomId, recordingId } = params;
    const isOwn = recordings.holds(recordingId);
    const stopped = isOwn ? undefined : await this.#askHolder('stop-recording', params);
    return stopped ?? recordings.stop(roomId, recordingId);
  }

  tellOfFailure(params: Params<ResidentsApi, 'recording-failed'>): void {
    for (const nodeId of this.#controllers) this.#at(nodeId).notify('recording-failed', params);
  }

  get #controllers(): string[] {
    return this.#options.bus.nodes.flatMap(({ nodeId, controller }) => (controller ? nodeId : []));
  }

  /** The clients of a node that does not answer are left out: it is most likely dead. */
  async #gather<Name extends 'users' | 'streams'>(
    method: Name,
    params: Params<ResidentsApi, Name>,
  ): Promise<Result<ResidentsApi, Name>[]> {
    const answers = await this.#options.bus.gather(SERVICE, residentsApi, method, params);
    return answers.flatMap((answer) => ('result' in answer ? [answer.result] : []));
  }

  async #askHolder<Name extends 'start-recording' | 'stop-recording'>(
    method: Name,
    params: Params<ResidentsApi, Name>,
  ): Promise<Result<ResidentsApi, Name> | undefined> {
    const answers = await this.#options.bus.gather(SERVICE, residentsApi, method, params);
    for (const answer of answers) if ('result' in answer) return answer.result;
    for (const answer of answers) {
      if (!('error' in answer)) continue;
      const { error } = answer;
      if (!(error instanceof ErizoError && error.code === 'not-found')) throw error;
    }
    return undefined;
  }

  /** A node that is out of reach gets the order when it is back. */
  async #evict(params: Params<ResidentsApi, 'evict'>): Promise<number> {
    this.#remember((node, before) => node.request('evict', { ...params, before }));
    const counts = this.#controllers.map((nodeId) =>
      this.#at(nodeId)
        .request('evict', params)
        .then(
          ({ count }) => count,
          () => 0,
        ),
    );
    return (await Promise.all(counts)).reduce((sum, count) => sum + count, 0);
  }

  #remember(order: Order): void {
    this.#orders.push({ order, at: Date.now() });
    if (this.#orders.length > MAX_ORDERS) this.#orders.shift();
  }

  #recentOrders() {
    this.#orders = this.#orders.filter(({ at }) => Date.now() - at < ORDER_LIFETIME_MS);
    return this.#orders;
  }

  #at(nodeId: string): Remote<ResidentsApi> {
    return this.#options.bus.remote(nodeId, SERVICE, residentsApi, { isPatient: true });
  }
}

/** One that is on its way between two nodes may be listed by both. */
function oldestFirst<Item extends { since: number }>(
  items: Item[],
  keyOf: (item: Item) => unknown,
) {
  const unique = new Map(items.map((item) => [keyOf(item), item]));
  return [...unique.values()]
    .sort((a, b) => a.since - b.since)
    .map((item): Omit<Item, 'since'> => {
      const listed: Omit<Item, 'since'> & { since?: number } = { ...item };
      delete listed.since;
      return listed;
    });
}
