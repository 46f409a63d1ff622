import { readFile } from 'node:fs/promises';
import { unescape } from 'node:querystring';
import { checkServerIdentity, type PeerCertificate } from 'node:tls';
import { jetstreamManager } from '@nats-io/jetstream';
import {
  AuthorizationError,
  connect,
  credsAuthenticator,
  type NatsConnection,
  type NodeConnectionOptions,
} from '@nats-io/transport-node';
import type { Logger } from '../../logging/logger.js';
import type { BusSettings } from '../../protocol/cluster.js';
import { ErizoError, messageOf } from '../../protocol/errors.js';

const PERSISTENCE = {
  timeout: 5000,
  maxReconnectAttempts: -1,
  reconnectTimeWait: 500,
  reconnectJitter: 250,
  reconnectJitterTLS: 250,
  // A server that is being reconfigured may refuse good credentials for a while.
  ignoreAuthErrorAbort: true,
  pingInterval: 2000,
  maxPingOut: 2,
} satisfies NodeConnectionOptions;

/** It reconnects for ever, but the first attempt must succeed. No error holds a credential. */
export async function connectNats(cluster: BusSettings, log: Logger): Promise<NatsConnection> {
  const urls = cluster.servers.map((server) => new URL(server));
  const servers = urls.map(({ host }) => host);
  const where = `the bus at ${servers.join(', ')}`;
  const options = {
    ...PERSISTENCE,
    ...(await credentialsOf(cluster, urls)),
    ...(await tlsOf(cluster, urls)),
  };
  let connection: NatsConnection;
  try {
    connection = await connect({ ...options, servers, name: 'erizo', noEcho: true });
  } catch (error) {
    throw new ErizoError('unavailable', explain(error, where, options.tls !== undefined));
  }
  try {
    await jetstreamManager(connection);
  } catch (error) {
    await connection.close();
    const advice = 'Start nats-server with --jetstream.';
    throw new ErizoError(
      'unavailable',
      `No JetStream on ${where} (${messageOf(error)}). ${advice}`,
    );
  }
  void report(connection, log);
  return connection;
}

function explain(error: unknown, where: string, wantsTls: boolean): string {
  if (error instanceof AuthorizationError) {
    return `The credentials were refused by ${where}. Give them in the URL of --bus, or as cluster.credentialsFile.`;
  }
  const reason = messageOf(error);
  // A server that refuses this node's certificate shows only as a timeout.
  const mayBeTls = wantsTls ? reason !== 'connection refused' : /tls|certificate/i.test(reason);
  const advice = mayBeTls
    ? 'Check --bus, cluster.tls.ca, cluster.tls.cert, cluster.tls.key and the TLS of nats-server.'
    : 'Check --bus, and that nats-server runs there.';
  return `Cannot connect to ${where} (${reason}). ${advice}`;
}

async function read(setting: string, file: string): Promise<Buffer> {
  try {
    return await readFile(file);
  } catch (error) {
    throw new ErizoError('bad-request', `Cannot read ${setting}: ${messageOf(error)}`);
  }
}

async function credentialsOf({ credentialsFile }: BusSettings, urls: URL[]) {
  if (credentialsFile !== undefined) {
    const authenticator = credsAuthenticator(
      await read('cluster.credentialsFile', credentialsFile),
    );
    try {
      authenticator('');
    } catch {
      const problem = `cluster.credentialsFile: ${credentialsFile} is not a NATS .creds file`;
      throw new ErizoError('bad-request', problem);
    }
    return { authenticator };
  }
  const url = urls.find(({ username }) => username);
  if (!url) return {};
  const [user, pass] = [unescape(url.username), unescape(url.password)];
  return pass ? { user, pass } : { token: user };
}

async function tlsOf({ tls }: BusSettings, urls: URL[]) {
  const files: Record<string, Buffer> = {};
  for (const [name, file] of Object.entries(tls)) {
    if (file !== undefined) files[name] = await read(`cluster.tls.${name}`, file);
  }
  const isWanted =
    Object.keys(files).length > 0 || urls.some(({ protocol }) => protocol === 'tls:');
  if (!isWanted) return {};
  // For a server given by its IP address, the library would ask for the name "localhost".
  const checkIdentity = (_name: string, certificate: PeerCertificate) => {
    const names = urls.map(({ hostname }) => hostname.replace(/^\[|\]$/g, ''));
    const problems = names.map((name) => checkServerIdentity(name, certificate));
    return problems.includes(undefined) ? undefined : problems[0];
  };
  return { tls: { ...files, checkServerIdentity: checkIdentity } as NodeConnectionOptions['tls'] };
}

async function report(connection: NatsConnection, log: Logger): Promise<void> {
  let lastProblem: string | undefined;
  for await (const status of connection.status()) {
    if (status.type === 'disconnect') log.warn('The bus is down. Running calls go on.');
    if (status.type === 'reconnect') log.info('The bus is back');
    if (status.type !== 'error' || status.error.message === lastProblem) continue;
    lastProblem = status.error.message;
    log.error({ reason: lastProblem }, 'The bus refuses this node');
  }
}
