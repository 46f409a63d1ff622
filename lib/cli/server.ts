import { randomBytes } from 'node:crypto';
import { fileURLToPath } from 'node:url';
import { Agent } from '../agent/agent.js';
import { ErizoProcess } from '../agent/erizo-process.js';
import type { Config } from '../config/config.js';
import { Controller } from '../controller/controller.js';
import { loadPolicy, type NamedPolicy } from '../controller/policies/load.js';
import { signallingRoutes } from '../controller/websocket.js';
import { demoRoutes } from '../demo/routes.js';
import { createLogger, type Logger } from '../logging/logger.js';
import { MemoryStore } from '../nuve/memory-store.js';
import { createNuve } from '../nuve/nuve.js';
import { agentApi, agentEventsApi } from '../protocol/agent.js';
import { nuveApi } from '../protocol/nuve.js';
import { localRemote } from '../rpc/local.js';
import type { MediaPlane } from '../rpc/media-plane.js';
import { createHttpServer, listen } from './http.js';

export interface Server {
  readonly url: string;
  /** Disconnects the clients, then stops the media processes. */
  close(): Promise<void>;
}

const built = (path: string) => fileURLToPath(new URL(`../../dist/${path}`, import.meta.url));

/** Resolves once a call can be served. If it fails, it leaves nothing running. */
export async function startServer(config: Config): Promise<Server> {
  const { settings } = config;
  const log = createLogger('erizo', settings['logger.level']);
  for (const warning of config.warnings) log.warn(warning);
  const policy = await loadPolicy(settings['erizoController.cloudHandlerPolicy'], config.directory);
  const { nuve, agent, media, controller } = createServices(config, policy, log);

  const app = createHttpServer({ bundleRoot: built(''), isReady: () => agent.isReady, log });
  let closing: Promise<void> | undefined;
  const close = () => (closing ??= app.close().finally(() => agent.close()));

  try {
    await app.register(signallingRoutes, { controller, log });
    if (config.demo) {
      const isOccupied = (roomId: string) => controller.isOccupied(roomId);
      await app.register(demoRoutes, { pageRoot: built('demo/public'), nuve, media, isOccupied });
    }
    const url = await listen(
      app,
      settings['erizoController.listen_host'],
      settings['erizoController.listen_port'],
    );
    await agent.start();
    if (config.demo) log.warn('Demo mode: anyone who can reach this server can join any room');
    return { url, close };
  } catch (error) {
    await close();
    throw error;
  }
}

/** The services of one machine, joined by direct calls. */
function createServices({ settings, ice, processes }: Config, policy: NamedPolicy, log: Logger) {
  const onProblem = (err: unknown, method: string) => {
    log.error({ err, method }, 'An event was not handled');
  };

  // Tokens live in memory, so their key need not outlive the process.
  const nuveService = createNuve(new MemoryStore(), randomBytes(32).toString('hex'));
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
    roles: settings['erizoController.roles'],
    iceServers: settings['erizoController.iceServers'],
    placement: {
      policy,
      allowSinglePC: settings['erizoController.allowSinglePC'],
      maxErizosUsedByRoom: settings['erizoController.maxErizosUsedByRoom'],
    },
    log,
  });
  return { nuve, agent, media, controller };
}
