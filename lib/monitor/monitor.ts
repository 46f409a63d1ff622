import { Registry } from 'prom-client';
import type { Logger } from '../logging/logger.js';
import { processUsage } from '../logging/process-usage.js';
import { ErizoError } from '../protocol/errors.js';
import {
  MAX_CONNECTIONS_SHOWN,
  PAGE_SIZE,
  type CensusApi,
  type MonitorEventsApi,
} from '../protocol/monitor.js';
import type { Handlers, Remote } from '../rpc/api.js';
import type { MediaPlane } from '../rpc/media-plane.js';
import { ClusterMetrics, type ObservedBus } from './cluster-metrics.js';
import { MediaPoller } from './media-poller.js';
import { ifInTime } from './patience.js';
import { registryOf } from './readings.js';
import { createTallies } from './tallies.js';
import type { Overview, RoomView } from './views.js';

/** An ErizoJS that dies takes the counts of at most this long with it. */
const POLL_INTERVAL_MS = 2000;

export interface MonitorOptions {
  /** A node that is only an agent has none. */
  census?: Remote<CensusApi>;
  media: MediaPlane;
  bus?: ObservedBus | undefined;
  log: Logger;
}

/** Gathers what the other services know, for Prometheus and for the operator's page. */
export class Monitor {
  readonly handlers: Handlers<MonitorEventsApi>;
  readonly #options: MonitorOptions;
  readonly #tallies = new Registry();
  readonly #poller: MediaPoller;
  readonly #cluster: ClusterMetrics | undefined;
  #timer: NodeJS.Timeout | undefined;

  constructor(options: MonitorOptions) {
    const { handlers, add } = createTallies(this.#tallies);
    this.handlers = handlers;
    this.#options = options;
    this.#cluster = options.bus && new ClusterMetrics(options.bus);
    this.#poller = new MediaPoller(options.media, (growth) => {
      add(growth);
      this.#cluster?.add(growth.relays);
    });
  }

  start(): void {
    this.#timer = setInterval(() => {
      this.#poller.poll().catch((err: unknown) => {
        this.#options.log.error({ err }, 'Could not read the media processes');
      });
    }, POLL_INTERVAL_MS).unref();
  }

  close(): void {
    clearInterval(this.#timer);
  }

  /** In Prometheus's text format. */
  async metrics(): Promise<string> {
    const media = await this.#poller.poll();
    const totals = await this.#options.census?.request('totals', {});
    const readings = registryOf({ ...media, totals, own: processUsage() });
    const ofCluster = this.#cluster ? [this.#cluster.read(media)] : [];
    return Registry.merge([readings, this.#tallies, ...ofCluster]).metrics();
  }

  async overview(offset: number): Promise<Overview> {
    const { media } = this.#options;
    const census = this.#census();
    const [totals, { rooms }, { erizos }] = await Promise.all([
      census.request('totals', {}),
      census.request('rooms', { offset }),
      media.agent.request('status', {}),
    ]);
    return { totals, erizos, rooms, page: { offset, size: PAGE_SIZE, total: totals.rooms } };
  }

  async room(roomId: string, offset: number): Promise<RoomView> {
    const { media } = this.#options;
    const census = this.#census();
    const { room, clients, erizoIds } = await census.request('room', { roomId, offset });
    const clientIds = clients.map(({ id }) => id);
    const answers = await Promise.all(
      erizoIds.map((id) => ifInTime(() => media.erizo(id).request('inspect', { clientIds }))),
    );
    const parts = answers.flatMap((answer) => answer?.clients ?? []);
    return {
      room,
      clients: clients.map((client) => {
        const own = parts.filter(({ clientId }) => clientId === client.id);
        return {
          ...client,
          connectionCount: own.reduce((sum, part) => sum + part.connectionCount, 0),
          connections: own.flatMap((part) => part.connections).slice(0, MAX_CONNECTIONS_SHOWN),
        };
      }),
      silentErizos: answers.filter((answer) => !answer).length,
      page: { offset, size: PAGE_SIZE, total: room.clients },
    };
  }

  #census(): Remote<CensusApi> {
    const { census } = this.#options;
    if (!census) throw new ErizoError('not-found', 'This node has no rooms');
    return census;
  }
}
