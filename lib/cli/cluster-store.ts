/** Nuve's state in a cluster. Only a process that has a bus loads this. */
import type { NatsConnection } from '@nats-io/transport-node';
import type { Config } from '../config/config.js';
import type { Logger } from '../logging/logger.js';
import { chooseController } from '../nuve/controller-policy.js';
import { requireSameKey } from '../nuve/key-check.js';
import { NatsStore } from '../nuve/nats/nats-store.js';
import type { Bus } from '../rpc/bus/bus.js';
import { loadControllerPolicy } from './controller-policy.js';
import { faultLogger, type NuveState } from './store.js';
import { superserviceOfCluster } from './superservice.js';

export async function openClusterState(
  config: Config,
  connection: NatsConnection,
  bus: Bus,
  log: Logger,
): Promise<NuveState> {
  const { 'cluster.name': name, 'cluster.replicas': replicas } = config.settings;
  const superservice = superserviceOfCluster(config);
  const policy = await loadControllerPolicy(config);
  const store = await NatsStore.open(connection, {
    name,
    replicas,
    isConnected: () => bus.isConnected,
    onFault: faultLogger(log),
  });
  const stopProvingKey = await requireSameKey(bus, superservice);
  return {
    superservice,
    store,
    cluster: {
      addressFor: (room, asked) => chooseController({ policy, room, nodes: bus.nodes, asked, log }),
    },
    close() {
      stopProvingKey();
      return store.close();
    },
  };
}
