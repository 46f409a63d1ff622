import { Registry } from 'prom-client';
import type { Logger } from '../logging/logger.js';
import { processUsage } from '../logging/process-usage.js';
import {
  MAX_CONNECTIONS_SHOWN,
  PAGE_SIZE,
  type CensusApi,
  type MonitorEventsApi,
} from '../protocol/monitor.js';
import type { Handlers, Remote } from '../rpc/api.js';
import type { MediaPlane } from '../rpc/media-plane.js';
import { MediaPoller } from './media-poller.js';
import { ifInTime } from './patience.js';
import { registryOf } from './readings.js';
import { createTallies } from './tallies.js';
import type { Overview, RoomView } from './views.js';

/** An ErizoJS that dies takes the counts of at most this long with it. */
const POLL_INTERVAL_MS = 2000;

export interface MonitorOptions {
  census: Remote<CensusApi>;
  media: MediaPlane;
  log: Logger;
}

/** Gathers what the other services know, for Prometheus and for the operator's page. */
export class Monitor {
  readonly handlers: Handlers<MonitorEventsApi>;
  readonly #options: MonitorOptions;
  readonly #tallies = new Registry();
  readonly #poller: MediaPoller;
  #timer: NodeJS.Timeout | undefined;

  constructor(options: MonitorOptions) {
    const { handlers, add } = createTallies(this.#tallies);
    this.handlers = handlers;
    this.#options = options;
    this.#poller = new MediaPoller(options.media, add);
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
    const totals = await this.#options.census.request('totals', {});
    const readings = registryOf({ ...media, totals, own: processUsage() });
    return Registry.merge([readings, this.#tallies]).metrics();
  }

  async overview(offset: number): Promise<Overview> {
    const { census, media } = this.#options;
    const [totals, { rooms }, { erizos }] = await Promise.all([
      census.request('totals', {}),
      census.request('rooms', { offset }),
      media.agent.request('status', {}),
    ]);
    return { totals, erizos, rooms, page: { offset, size: PAGE_SIZE, total: totals.rooms } };
  }

  async room(roomId: string, offset: number): Promise<RoomView> {
    const { census, media } = this.#options;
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
}
