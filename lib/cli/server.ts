import { unescape } from 'node:querystring';
import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Config } from '../config/config.js';
import { loadPolicy } from '../controller/policies/load.js';
import { signallingRoutes } from '../controller/websocket.js';
import { whipRoutes } from '../controller/whip/routes.js';
import { demoRoutes } from '../demo/routes.js';
import { createLogger, type Logger } from '../logging/logger.js';
import { monitorRoutes } from '../monitor/routes.js';
import { nuveRoutes } from '../nuve/routes.js';
import { ErizoError } from '../protocol/errors.js';
import { Addresses } from './addresses.js';
import type { ClusterNode } from './cluster.js';
import { closerOf, createHttpServer, listen } from './http.js';
import { built } from './media.js';
import { healthProblem, type RunningServer } from './running-server.js';
import { createServices } from './services.js';
import { openNuveState } from './store.js';
import { followRenewals, loadTls } from './tls.js';
import { warnOfUntrustedProxy } from './untrusted-proxy.js';

/** Resolves once a call can be served. If it fails, it leaves nothing running. */
export async function launchServer(config: Config): Promise<RunningServer> {
  const { settings, cluster } = config;
  const secrets = secretsOf(config);
  const log = createLogger('erizo', settings['logger.level'], secrets);
  for (const warning of config.warnings) log.warn(warning);
  if (!cluster) return launchController(config, undefined, secrets, log);

  const { ClusterNode } = await import('./cluster.js');
  const node = await ClusterNode.join(cluster, log);
  try {
    if (cluster.hasController) return await launchController(config, node, secrets, log);
    const { launchAgentNode } = await import('./agent-node.js');
    return await launchAgentNode(config, node, log);
  } catch (error) {
    await node.close();
    throw error;
  }
}

/** Nuve and a controller, with an agent unless the node's role leaves it out. */
async function launchController(
  config: Config,
  node: ClusterNode | undefined,
  secrets: (string | undefined)[],
  log: Logger,
): Promise<RunningServer> {
  const { settings, nuvePort } = config;
  const policy = await loadPolicy(settings['erizoController.cloudHandlerPolicy'], config.directory);
  const tls = await loadTls(config, log);
  const state = await openNuveState(config, log, node);
  const { superservice, store } = state;
  secrets.push(superservice.key);
  const { nuve, agent, media, controller, admin, webhooks, monitor, monitorEvents, issuer } =
    createServices(config, policy, state, node?.bus, log);

  let closing: Promise<void> | undefined;
  const http = {
    bundleRoot: built(''),
    problem: () => healthProblem({ isClosing: closing !== undefined, agent, node }),
    trustProxy: settings['erizoController.trustProxy'],
    log,
  };
  const app = createHttpServer({ ...http, tls });
  const nuveApp = nuvePort === undefined ? app : createHttpServer(http);
  followRenewals(app, config.tls, log);
  if (settings['erizoController.publicURL'] === undefined) warnOfUntrustedProxy(app, log);
  const closers = [...new Set([app, nuveApp])].map(closerOf);
  const closeHttp = async () => {
    // Before the sessions end, so that recordings go on after a restart.
    const recorded = controller.close();
    node?.withdraw();
    monitor.close();
    await Promise.all([recorded, ...closers.map((closeOne) => closeOne())]);
  };
  const close = () =>
    (closing ??= closeHttp()
      .finally(() => agent?.close())
      // Clients that were waiting for a media process leave now, and that is to be reported.
      .finally(() => nextTurn())
      .finally(() => webhooks.close())
      .finally(() => state.close())
      .finally(() => node?.close()));
  const addresses = new Addresses(config);

  try {
    await app.register(signallingRoutes, { controller, monitor: monitorEvents, log });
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
    await nuveApp.register(monitorRoutes, {
      monitor,
      pageRoot: built('monitor/public'),
      superserviceKey: () => issuer.key(),
      metricsToken: settings['erizoController.metricsToken'],
    });
    if (config.demo) {
      await app.register(demoRoutes, {
        pageRoot: built('demo/public'),
        nuve,
        media,
        isOccupied: (roomId) => controller.isOccupied(roomId),
        cluster: node && { controller: admin },
        addressFor: (request) => addresses.forSenderOf(request),
      });
    }
    // Before any client can join, so that the other nodes can ask about it.
    if (node) controller.start();
    const host = settings['erizoController.listen_host'];
    const port: number = await listen(app, host, settings['erizoController.listen_port']);
    const where = addresses.describe(port);
    const nuveUrl =
      nuvePort === undefined
        ? where.url
        : addresses.nuveUrl(await listen(nuveApp, host, nuvePort, 'nuve.port'));
    await agent?.start();
    monitor.start();
    if (node) node.serve({ port, address: addresses.ofController(port), agent, controller });
    else controller.start();
    if (config.demo) log.warn('Demo mode: anyone who can reach this server can join any room');
    return {
      ...where,
      nuveUrl,
      serviceId: superservice.id,
      nuve() {
        if (closing) throw new ErizoError('closed', 'The server has been closed');
        return nuve;
      },
      drain: async () => node?.drain(),
      drained: node?.drained ?? new Promise(() => undefined),
      close,
    };
  } catch (error) {
    await close();
    throw error;
  }
}

/** What no log line may hold. */
function secretsOf({
  settings,
  ice,
  webhook,
  cluster,
  superservice,
}: Config): (string | undefined)[] {
  const ofTurn = settings['erizoController.iceServers'].flatMap((it) => [it.credential, it.secret]);
  const metricsToken = settings['erizoController.metricsToken'];
  const ofBus = (cluster?.servers ?? []).flatMap((server) => {
    const { username, password } = new URL(server);
    return [password || username, unescape(password || username)];
  });
  const others = [ice.turn?.password, webhook?.url, webhook?.secret, superservice?.key];
  return [...ofTurn, ...ofBus, ...others, metricsToken];
}
