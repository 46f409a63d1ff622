import { fileURLToPath } from 'node:url';
import { Agent } from '../agent/agent.js';
import { ErizoProcess } from '../agent/erizo-process.js';
import type { Config } from '../config/config.js';
import type { Logger } from '../logging/logger.js';
import { agentApi, type AgentEventsApi } from '../protocol/agent.js';
import type { Remote } from '../rpc/api.js';
import type { Bus } from '../rpc/bus/bus.js';
import { ClusterMediaPlane } from '../rpc/bus/media.js';
import { localRemote } from '../rpc/local.js';
import { localMediaPlane, type MediaPlane } from '../rpc/media-plane.js';

export const built = (path: string) =>
  fileURLToPath(new URL(`../../dist/${path}`, import.meta.url));

export const problemLogger = (log: Logger) => (err: unknown, method: string) => {
  log.error({ err, method }, 'An event was not handled');
};

type Events = Pick<Remote<AgentEventsApi>, 'notify'>;

export interface Media {
  /** Unless this node is only a controller. */
  agent: Agent | undefined;
  media: MediaPlane;
}

export function createLocalMedia(config: Config, events: Events, log: Logger): Media {
  const agent: Agent = createAgent(config, { agentId: 'local', events, media: () => media, log });
  const remote = localRemote(agentApi, () => agent.handlers, problemLogger(log));
  const media = localMediaPlane(remote, (erizoId) => agent.erizo(erizoId));
  return { agent, media };
}

export function createClusterMedia(
  config: Config,
  bus: Bus,
  events: Events | undefined,
  log: Logger,
): Media {
  const reports: Events = {
    notify(method, params) {
      media.reports.notify(method, params);
    },
  };
  const agent = config.cluster?.hasAgent
    ? createAgent(config, { agentId: bus.nodeId, events: reports, media: () => media, log })
    : undefined;
  const media: ClusterMediaPlane = new ClusterMediaPlane({ bus, agent, events });
  return { agent, media };
}

interface Surroundings {
  agentId: string;
  events: Events;
  media: () => MediaPlane;
  log: Logger;
}

function createAgent(config: Config, { agentId, events, media, log }: Surroundings): Agent {
  const { settings, cluster } = config;
  const shared = {
    workers: settings['erizo.numWorkers'],
    publicIp: settings['erizoAgent.publicIP'],
    logLevel: settings['logger.level'],
    ice: config.ice,
    ffmpeg: config.ffmpeg,
    relay: cluster && {
      address: settings['cluster.relayIP'],
      fanOut: settings['cluster.relayFanOut'],
    },
  };
  return new Agent({
    agentId,
    ...config.processes,
    // A process with no client of its own may still relay streams to others.
    idleMs: cluster ? Infinity : settings['erizoAgent.idleTimeout'] * 1000,
    firstPort: settings['erizoAgent.mediaPort'],
    spawn: (identity) =>
      new ErizoProcess({
        entry: built('erizojs/main.js'),
        settings: { ...identity, ...shared },
        events,
        peer: (erizoId) => media().erizo(erizoId),
        log,
      }),
    controller: events,
    log,
  });
}
