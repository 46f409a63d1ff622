import type { Config } from '../../config/config.js';
import { createLogger } from '../../logging/logger.js';
import { loadControllerPolicy } from '../controller-policy.js';
import { superserviceOfCluster } from '../superservice.js';
import { ok, warning, type Finding } from './finding.js';

/** Its errors name their remedy. */
export async function checkBus(config: Config): Promise<Finding[]> {
  const { cluster } = config;
  if (!cluster) return [];
  const superservice = superserviceOfCluster(config);
  if (cluster.hasController) await loadControllerPolicy(config);
  const { visitCluster } = await import('../cluster.js');
  const { requireSameKey } = await import('../../nuve/key-check.js');
  const { requireSoundReplicas } = await import('../../nuve/nats/bucket.js');
  const { bus, connection, close } = await visitCluster(config, createLogger('erizo', 'silent'));
  try {
    requireSoundReplicas(cluster.replicas, connection.info?.version);
    await requireSameKey(bus, superservice);
    const { nodes } = bus;
    const findings = [
      ok(`Reached the cluster ${cluster.name}. Running nodes: ${String(nodes.length)}`),
    ];
    if (!cluster.hasAgent && !nodes.some(({ agent }) => agent)) {
      findings.push(
        warning('No node has an agent, so no media can flow', 'Start one with --node-role agent'),
      );
    }
    return findings;
  } finally {
    await close();
  }
}
