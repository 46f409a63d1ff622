import type { Config } from '../config/config.js';
import { Controller } from '../controller/controller.js';
import type { NamedPolicy } from '../controller/policies/load.js';
import type { Logger } from '../logging/logger.js';
import { Monitor } from '../monitor/monitor.js';
import { createNuve } from '../nuve/nuve.js';
import type { Issuer } from '../nuve/signed-admissions.js';
import { createWebhooks } from '../nuve/webhooks/webhooks.js';
import { agentEventsApi } from '../protocol/agent.js';
import { roomAdminApi } from '../protocol/controller.js';
import { censusApi, monitorEventsApi } from '../protocol/monitor.js';
import { nuveApi, type Credentials } from '../protocol/nuve.js';
import { roomEventsApi } from '../protocol/room-events.js';
import type { Bus } from '../rpc/bus/bus.js';
import { localRemote } from '../rpc/local.js';
import { createClusterMedia, createLocalMedia, problemLogger } from './media.js';
import type { NuveState } from './store.js';
import { readSuperservice } from './superservice.js';

/** A demo takes up the key that `erizo token` writes while it runs. */
function issuerOf({ superservice, demo, dataDir }: Config, { id, key }: Credentials): Issuer {
  let known = demo ? superservice?.key : key;
  return {
    serviceId: id,
    key: async () => (known ??= (await readSuperservice(dataDir).catch(() => undefined))?.key),
    isDemo: demo,
  };
}

/** The services of one machine, joined by direct calls. */
export function createServices(
  config: Config,
  policy: NamedPolicy,
  { superservice, lastingKey, store, demoStore, cluster }: NuveState,
  bus: Bus | undefined,
  log: Logger,
) {
  const { settings } = config;
  const onProblem = problemLogger(log);

  const webhooks = createWebhooks(config.webhook, log);
  const roomEvents = localRemote(roomEventsApi, () => webhooks.handlers, onProblem);

  const admin = localRemote(roomAdminApi, () => controller.admin, onProblem);
  const issuer = issuerOf(config, superservice);
  const nuveService = createNuve({
    store,
    demoStore,
    superservice,
    issuer,
    lastingKey,
    cluster,
    controller: admin,
    events: roomEvents,
  });
  const nuve = localRemote(nuveApi, () => nuveService, onProblem);

  const events = localRemote(agentEventsApi, () => controller.handlers, onProblem);
  const { agent, media } = bus
    ? createClusterMedia(config, bus, events, log)
    : createLocalMedia(config, events, log);
  const census = localRemote(censusApi, () => controller.census, onProblem);
  const monitor = new Monitor({ census, media, bus, log });
  const monitorEvents = localRemote(monitorEventsApi, () => monitor.handlers, onProblem);
  const controller: Controller = new Controller({
    nuve,
    media,
    bus,
    events: roomEvents,
    monitor: monitorEvents,
    roles: settings['erizoController.roles'],
    maxClientsPerRoom: settings['erizoController.maxClientsPerRoom'],
    mediaConfigurations: config.mediaConfigurations,
    videoLimits: {
      defaultVideoBW: settings['erizoController.defaultVideoBW'],
      maxVideoBW: settings['erizoController.maxVideoBW'],
    },
    iceServers: settings['erizoController.iceServers'],
    placement: {
      policy,
      allowSinglePC: settings['erizoController.allowSinglePC'],
      maxErizosUsedByRoom: settings['erizoController.maxErizosUsedByRoom'],
    },
    log,
  });
  return { nuve, agent, media, controller, admin, webhooks, monitor, monitorEvents, issuer };
}
