/** The settings of a node in a cluster. */
import type { BusSettings } from '../protocol/cluster.js';
import { invalid } from './parse.js';
import type { Key, Settings } from './schema.js';
import type { Provenance } from './web.js';

export interface ClusterConfig extends BusSettings {
  hasController: boolean;
  hasAgent: boolean;
  region: string | undefined;
}

/** Undefined for a server on its own. */
export function clusterOf(settings: Settings, from: Provenance): ClusterConfig | undefined {
  const { 'cluster.bus': servers, 'cluster.role': role } = settings;
  if (servers.length === 0) {
    if (role !== 'all') throw invalid(`A node with the role ${role} needs --bus`);
    return undefined;
  }
  const fileOf = (key: Key & `cluster.${'credentialsFile' | `tls.${string}`}`) => {
    const file = settings[key];
    return file === undefined ? undefined : from.resolve(key, file);
  };
  const tls = {
    ca: fileOf('cluster.tls.ca'),
    cert: fileOf('cluster.tls.cert'),
    key: fileOf('cluster.tls.key'),
  };
  if ((tls.cert === undefined) !== (tls.key === undefined)) {
    throw invalid('Set both cluster.tls.cert and cluster.tls.key, or neither');
  }
  return {
    servers,
    name: settings['cluster.name'],
    replicas: settings['cluster.replicas'],
    credentialsFile: fileOf('cluster.credentialsFile'),
    tls,
    hasController: role !== 'agent',
    hasAgent: role !== 'controller',
    region: settings['cluster.region'],
  };
}
