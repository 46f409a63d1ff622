import type { Config } from '../config/config.js';
import type { Logger } from '../logging/logger.js';
import { Monitor } from '../monitor/monitor.js';
import { metricsRoutes } from '../monitor/routes.js';
import { requireSameKey } from '../nuve/key-check.js';
import { ErizoError } from '../protocol/errors.js';
import { Addresses } from './addresses.js';
import type { ClusterNode } from './cluster.js';
import { closerOf, createHttpServer, listen } from './http.js';
import { createClusterMedia } from './media.js';
import { healthProblem, type RunningServer } from './running-server.js';
import { superserviceOfCluster } from './superservice.js';
import { followRenewals, loadTls } from './tls.js';

/** A node that only carries media. Over HTTP it has nothing but /healthz and /metrics. */
export async function launchAgentNode(
  config: Config,
  node: ClusterNode,
  log: Logger,
): Promise<RunningServer> {
  const { settings } = config;
  const { bus } = node;
  const superservice = superserviceOfCluster(config);
  await requireSameKey(bus, superservice);
  const tls = await loadTls(config, log);
  const { agent, media } = createClusterMedia(config, bus, undefined, log);
  const monitor = new Monitor({ media, bus, log });

  let closing: Promise<void> | undefined;
  const problem = () => healthProblem({ isClosing: closing !== undefined, agent, node });
  const app = createHttpServer({ problem, tls, log });
  followRenewals(app, config.tls, log);
  const closeHttp = closerOf(app);
  const close = () => {
    node.withdraw();
    monitor.close();
    return (closing ??= closeHttp()
      .finally(() => agent?.close())
      .finally(() => node.close()));
  };

  try {
    await app.register(metricsRoutes, {
      monitor,
      superserviceKey: () => Promise.resolve(superservice.key),
      metricsToken: settings['erizoController.metricsToken'],
    });
    const host = settings['erizoController.listen_host'];
    const port = await listen(app, host, settings['erizoController.listen_port']);
    await agent?.start();
    monitor.start();
    node.serve({ port, agent });
    const { url, tokenAddress } = new Addresses(config).describe(port);
    return {
      url,
      nuveUrl: url,
      otherUrls: [],
      tokenAddress,
      serviceId: superservice.id,
      nuve() {
        throw new ErizoError('unavailable', 'A node with the role agent has no rooms or tokens');
      },
      drain: () => node.drain(),
      drained: node.drained,
      close,
    };
  } catch (error) {
    await close();
    throw error;
  }
}
