import { setImmediate as nextTurn } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { Agent } from '../agent/agent.js';
import { ErizoProcess } from '../agent/erizo-process.js';
import type { Config } from '../config/config.js';
import { Controller } from '../controller/controller.js';
import { loadPolicy, type NamedPolicy } from '../controller/policies/load.js';
import { signallingRoutes } from '../controller/websocket.js';
import { whipRoutes } from '../controller/whip/routes.js';
import { demoRoutes } from '../demo/routes.js';
import { createLogger, type Logger } from '../logging/logger.js';
import { createNuve } from '../nuve/nuve.js';
import { nuveRoutes } from '../nuve/routes.js';
import type { Issuer } from '../nuve/signed-admissions.js';
import { createWebhooks } from '../nuve/webhooks/webhooks.js';
import { agentApi, agentEventsApi } from '../protocol/agent.js';
import { roomAdminApi } from '../protocol/controller.js';
import { ErizoError } from '../protocol/errors.js';
import { nuveApi, type Credentials, type NuveApi, type TokenAddress } from '../protocol/nuve.js';
import { roomEventsApi } from '../protocol/room-events.js';
import type { Remote } from '../rpc/api.js';
import { localRemote } from '../rpc/local.js';
import type { MediaPlane } from '../rpc/media-plane.js';
import { Addresses } from './addresses.js';
import { closerOf, createHttpServer, listen } from './http.js';
import { openNuveState, type NuveState } from './store.js';
import { readSuperservice } from './superservice.js';
import { followRenewals, loadTls } from './tls.js';
import { warnOfUntrustedProxy } from './untrusted-proxy.js';

export interface RunningServer {
  /** Where this machine reaches it. */
  readonly url: string;
  /** Where this machine reaches the REST API: `url`, unless `nuve.port` is set. */
  readonly nuveUrl: string;
  /** Where other machines can reach `url`, as far as the server knows. */
  readonly otherUrls: string[];
  /** For tokens that no HTTP request asked for. */
  readonly tokenAddress: TokenAddress;
  readonly serviceId: string;
  /** Throws once the server is closing. */
  nuve(): Remote<NuveApi>;
  /** Fails the health check, disconnects the clients, then stops the media processes. */
  close(): Promise<void>;
}

const built = (path: string) => fileURLToPath(new URL(`../../dist/${path}`, import.meta.url));

/** Resolves once a call can be served. If it fails, it leaves nothing running. */
export async function launchServer(config: Config): Promise<RunningServer> {
  const { settings, nuvePort } = config;
  const log = createLogger('erizo', settings['logger.level']);
  for (const warning of config.warnings) log.warn(warning);
  const policy = await loadPolicy(settings['erizoController.cloudHandlerPolicy'], config.directory);
  const tls = await loadTls(config, log);
  const state = await openNuveState(config, log);
  const { superservice, store } = state;
  const { nuve, agent, media, controller, admin, webhooks } = createServices(
    config,
    policy,
    state,
    log,
  );

  let closing: Promise<void> | undefined;
  const http = {
    bundleRoot: built(''),
    problem() {
      if (closing) return 'The server is stopping';
      return agent.isReady ? undefined : 'No media process is running';
    },
    trustProxy: settings['erizoController.trustProxy'],
    log,
  };
  const app = createHttpServer({ ...http, tls });
  const nuveApp = nuvePort === undefined ? app : createHttpServer(http);
  followRenewals(app, config.tls, log);
  if (settings['erizoController.publicURL'] === undefined) warnOfUntrustedProxy(app, log);
  const closers = [...new Set([app, nuveApp])].map(closerOf);
  const closeHttp = async () => {
    await Promise.all(closers.map((closeOne) => closeOne()));
  };
  const close = () =>
    (closing ??= closeHttp()
      .finally(() => agent.close())
      // Clients that were waiting for a media process leave now, and that is to be reported.
      .finally(() => nextTurn())
      .finally(() => webhooks.close())
      .finally(() => state.close()));
  const addresses = new Addresses(config);

  try {
    await app.register(signallingRoutes, { controller, log });
    await app.register(whipRoutes, { controller, log });
    await nuveApp.register(nuveRoutes, {
      nuve,
      controller: admin,
      store,
      superservice,
      addressFor: (request) =>
        nuveApp === app ? addresses.forClientsOf(request) : addresses.ofController(port),
      log,
    });
    if (config.demo) {
      await app.register(demoRoutes, {
        pageRoot: built('demo/public'),
        nuve,
        media,
        isOccupied: (roomId) => controller.isOccupied(roomId),
        addressFor: (request) => addresses.forSenderOf(request),
      });
    }
    const host = settings['erizoController.listen_host'];
    const port: number = await listen(app, host, settings['erizoController.listen_port']);
    const where = addresses.describe(port);
    const nuveUrl =
      nuvePort === undefined
        ? where.url
        : addresses.nuveUrl(await listen(nuveApp, host, nuvePort, 'nuve.port'));
    await agent.start();
    if (config.demo) log.warn('Demo mode: anyone who can reach this server can join any room');
    return {
      ...where,
      nuveUrl,
      serviceId: superservice.id,
      nuve() {
        if (closing) throw new ErizoError('closed', 'The server has been closed');
        return nuve;
      },
      close,
    };
  } catch (error) {
    await close();
    throw error;
  }
}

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
function createServices(
  config: Config,
  policy: NamedPolicy,
  { superservice, store, demoStore }: NuveState,
  log: Logger,
) {
  const { settings, ice, processes } = config;
  const onProblem = (err: unknown, method: string) => {
    log.error({ err, method }, 'An event was not handled');
  };

  const webhooks = createWebhooks(config.webhook, log);
  const roomEvents = localRemote(roomEventsApi, () => webhooks.handlers, onProblem);

  const admin = localRemote(roomAdminApi, () => controller.admin, onProblem);
  const nuveService = createNuve({
    store,
    demoStore,
    superservice,
    issuer: issuerOf(config, superservice),
    controller: admin,
    events: roomEvents,
  });
  const nuve = localRemote(nuveApi, () => nuveService, onProblem);

  const events = localRemote(agentEventsApi, () => controller.handlers, onProblem);
  const shared = {
    workers: settings['erizo.numWorkers'],
    publicIp: settings['erizoAgent.publicIP'],
    logLevel: settings['logger.level'],
    ice,
  };
  const agent: Agent = new Agent({
    agentId: 'local',
    ...processes,
    idleMs: settings['erizoAgent.idleTimeout'] * 1000,
    firstPort: settings['erizoAgent.mediaPort'],
    spawn: (identity) =>
      new ErizoProcess({
        entry: built('erizojs/main.js'),
        settings: { ...identity, ...shared },
        events,
        log,
      }),
    controller: events,
    log,
  });

  const media: MediaPlane = {
    agent: localRemote(agentApi, () => agent.handlers, onProblem),
    erizo: (erizoId) => agent.erizo(erizoId),
  };
  const controller: Controller = new Controller({
    nuve,
    media,
    events: roomEvents,
    roles: settings['erizoController.roles'],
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
  return { nuve, agent, media, controller, admin, webhooks };
}
