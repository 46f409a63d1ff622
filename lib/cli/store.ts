/** Nuve's database in the data folder. */
import { existsSync } from 'node:fs';
import { stat } from 'node:fs/promises';
import path from 'node:path';
import type { NatsConnection } from '@nats-io/transport-node';
import type { Config } from '../config/config.js';
import type { Logger } from '../logging/logger.js';
import type { Cluster } from '../nuve/nuve.js';
import { SqliteStore } from '../nuve/sqlite/sqlite-store.js';
import type { Store, StoreOptions } from '../nuve/store.js';
import { messageOf } from '../protocol/errors.js';
import type { Credentials } from '../protocol/nuve.js';
import type { Bus } from '../rpc/bus/bus.js';
import { hasControllerPolicy } from './controller-policy.js';
import { ensureFolder } from './data-folder.js';
import {
  ensureSuperservice,
  newCredentials,
  readSuperservice,
  superserviceFileIn,
} from './superservice.js';

const READABLE_BY_OTHERS = 0o044;
const FAULT_LOG_INTERVAL_MS = 1000;

export const databaseFileIn = (dataDir: string) => path.join(dataDir, 'nuve.sqlite');

export async function openStore(dataDir: string, options?: StoreOptions): Promise<Store> {
  await ensureFolder(dataDir);
  return new SqliteStore(databaseFileIn(dataDir), options);
}

/** The files with keys in them that users other than their owner can read. */
export async function exposedKeyFiles(dataDir: string): Promise<string[]> {
  const exposed = [];
  for (const file of [superserviceFileIn(dataDir), databaseFileIn(dataDir)]) {
    const { mode } = await stat(file).catch(() => ({ mode: 0 }));
    if ((mode & READABLE_BY_OTHERS) !== 0) exposed.push(file);
  }
  return exposed;
}

export interface NuveState {
  superservice: Credentials;
  /** For a demo whose own key ends with it: one that the next start will find. */
  lastingKey?: () => Promise<string>;
  store: Store;
  /** In memory: anyone can make a room in the demo. */
  demoStore?: Store;
  cluster?: Cluster;
  close(): Promise<void>;
}

/** A demo that finds neither key nor database has a REST API that nobody can call, so it has no database. */
export async function openNuveState(
  config: Config,
  log: Logger,
  link?: { connection: NatsConnection; bus: Bus },
): Promise<NuveState> {
  const { demo, dataDir, cluster } = config;
  if (cluster && link) {
    const { openClusterState } = await import('./cluster-store.js');
    return openClusterState(config, link.connection, link.bus, log);
  }
  if (hasControllerPolicy(config)) log.warn('nuve.cloudHandlerPolicy has no effect without --bus');
  const mayWriteKey = !demo || existsSync(databaseFileIn(dataDir));
  const known =
    config.superservice ?? (await (mayWriteKey ? ensureSuperservice : readSuperservice)(dataDir));
  if (!known) {
    const store = new SqliteStore();
    const superservice = newCredentials();
    const lastingKey = keyOnDemand(dataDir, superservice, log);
    return { superservice, lastingKey, store, close: () => store.close() };
  }

  const store = await openStore(dataDir, { onFault: faultLogger(log, databaseFileIn(dataDir)) });
  for (const file of await exposedKeyFiles(dataDir)) {
    log.warn(`Other users can read the keys in ${file}. Make it private with chmod 600.`);
  }
  await warnOfOrphans(store, known, log);
  const demoStore = demo ? new SqliteStore() : undefined;
  return {
    superservice: known,
    store,
    demoStore,
    async close() {
      await Promise.all([store.close(), demoStore?.close()]);
    },
  };
}

function keyOnDemand(dataDir: string, fallback: Credentials, log: Logger): () => Promise<string> {
  let stored: Promise<Credentials> | undefined;
  return async () => {
    stored ??= ensureSuperservice(dataDir).catch((error: unknown) => {
      log.warn(`Calls will not outlive a restart. ${messageOf(error)}`);
      return fallback;
    });
    return (await stored).key;
  };
}

export function faultLogger(log: Logger, file?: string) {
  let quietUntil = 0;
  return (error: unknown) => {
    if (performance.now() < quietUntil) return;
    quietUntil = performance.now() + FAULT_LOG_INTERVAL_MS;
    log.error({ file }, messageOf(error));
  };
}

async function warnOfOrphans(store: Store, superservice: Credentials, log: Logger): Promise<void> {
  for (const id of await store.listOwners()) {
    if (id === superservice.id || (await store.getService(id))) continue;
    log.warn(
      `The database has rooms of an earlier superservice. To reach them, use its id again: ${id}`,
    );
  }
}
