import { availableParallelism } from 'node:os';
import * as v from 'valibot';
import { MAX_VIDEO_BW } from '../protocol/settings.js';
import { IceServersSetting } from './ice-servers.js';
import { DEFAULT_ROLES, RolesSetting } from './roles.js';
import {
  BusUrls,
  Folders,
  Host,
  HostsOrSubnets,
  HttpUrl,
  Label,
  Origin,
  PortNumber,
  ReachableAddress,
  ReachableHost,
  Subnets,
  Switch,
  Text,
  WebhookSecret,
  wholeNumber,
} from './values.js';

const MAX_WORKERS = 256;
const MAX_PROCESSES = 256;
const LOG_LEVELS = ['debug', 'info', 'warn', 'error', 'silent'] as const;
const ROLES = ['all', 'controller', 'agent'] as const;

const SERVICE_ID = 'at most 64 letters, digits, dots, dashes and underscores';
const ServiceId = v.pipe(v.string(SERVICE_ID), v.regex(/^[\w.-]{1,64}$/, SERVICE_ID));

/** Every key of licode_config.js that has an effect, with its default. */
export const KEYS = {
  'erizoController.listen_host': v.optional(Host, '127.0.0.1'),
  'erizoController.listen_port': v.optional(PortNumber, 3001),
  'erizoController.allowSinglePC': v.optional(Switch, true),
  'erizoController.cloudHandlerPolicy': v.optional(Text, 'one-per-room'),
  'erizoController.maxErizosUsedByRoom': v.optional(wholeNumber(1, 1_000_000), 100),
  'erizoController.maxClientsPerRoom': v.optional(wholeNumber(1, 1_000_000), 10_000),
  'erizoController.metricsToken': v.optional(Text),
  'erizoController.iceServers': v.optional(IceServersSetting, []),
  'erizoController.roles': v.optional(RolesSetting, DEFAULT_ROLES),
  'erizoController.defaultVideoBW': v.optional(wholeNumber(0, MAX_VIDEO_BW), 0),
  'erizoController.maxVideoBW': v.optional(wholeNumber(0, MAX_VIDEO_BW), 0),
  'erizoController.listen_ssl': v.optional(Switch),
  'erizoController.ssl_cert': v.optional(Text),
  'erizoController.ssl_key': v.optional(Text),
  'erizoController.sslCaCerts': v.optional(v.array(Text, 'a list of files'), []),
  'erizoController.selfSigned': v.optional(Switch, false),
  'erizoController.publicURL': v.optional(Origin),
  'erizoController.hostname': v.optional(Host),
  'erizoController.publicIP': v.optional(ReachableHost),
  'erizoController.networkinterface': v.optional(Text),
  'erizoController.port': v.optional(wholeNumber(1, 0xffff)),
  'erizoController.ssl': v.optional(Switch, false),
  'erizoController.trustProxy': v.optional(Subnets, []),
  'nuve.port': v.optional(PortNumber),
  'nuve.dataDir': v.optional(Text, './data'),
  'nuve.superserviceID': v.optional(ServiceId),
  'nuve.superserviceKey': v.optional(Text),
  'nuve.webhook.url': v.optional(HttpUrl),
  'nuve.webhook.secret': v.optional(WebhookSecret),
  'erizoController.recording_path': v.optional(Text),
  'erizo.inputHosts': v.optional(HostsOrSubnets, []),
  'erizo.inputFolders': v.optional(Folders, []),
  'erizo.ffmpegPath': v.optional(Text, 'ffmpeg'),
  'erizo.maxFfmpegProcesses': v.optional(wholeNumber(0, 1024), 32),
  'erizoAgent.prerunProcesses': v.optional(wholeNumber(0, MAX_PROCESSES), 1),
  'erizoAgent.maxProcesses': v.optional(wholeNumber(1, MAX_PROCESSES)),
  'erizoAgent.idleTimeout': v.optional(wholeNumber(1, 86_400), 60),
  'erizoAgent.mediaPort': v.optional(PortNumber, 40_000),
  'erizoAgent.publicIP': v.optional(ReachableAddress),
  'erizo.numWorkers': v.optional(
    wholeNumber(1, MAX_WORKERS),
    Math.min(availableParallelism(), MAX_WORKERS),
  ),
  'erizo.networkinterface': v.optional(Text),
  'erizo.iceLite': v.optional(Switch),
  'erizo.iceTcp': v.optional(Switch, true),
  'erizo.minport': v.optional(PortNumber, 0),
  'erizo.maxport': v.optional(PortNumber, 0),
  'erizo.stunserver': v.optional(Host),
  'erizo.stunport': v.optional(PortNumber, 0),
  'erizo.turnserver': v.optional(Host),
  'erizo.turnport': v.optional(PortNumber, 0),
  'erizo.turnusername': v.optional(Text),
  'erizo.turnpass': v.optional(Text),
  'cluster.bus': v.optional(BusUrls, []),
  'cluster.role': v.optional(v.picklist(ROLES, `one of ${ROLES.join(', ')}`), 'all'),
  'cluster.region': v.optional(Label),
  'cluster.name': v.optional(Label, 'erizo'),
  'cluster.replicas': v.optional(wholeNumber(1, 5), 1),
  'cluster.credentialsFile': v.optional(Text),
  'cluster.tls.ca': v.optional(Text),
  'cluster.tls.cert': v.optional(Text),
  'cluster.tls.key': v.optional(Text),
  'cluster.relayIP': v.optional(ReachableAddress),
  'cluster.relayFanOut': v.optional(wholeNumber(2, 256), 8),
  'nuve.cloudHandlerPolicy': v.optional(Text, 'default_policy.js'),
  'logger.level': v.optional(v.picklist(LOG_LEVELS, `one of ${LOG_LEVELS.join(', ')}`), 'info'),
};

export type Key = keyof typeof KEYS;
export type Settings = { [Name in Key]: v.InferOutput<(typeof KEYS)[Name]> };

/** Other names that Licode has for a key. The key itself wins. */
export const ALIASES: Partial<Record<Key, string[]>> = {
  'erizoController.networkinterface': ['erizoController.networkInterface'],
  'erizo.networkinterface': ['erizoAgent.networkinterface', 'erizoAgent.networkInterface'],
};

export const KNOWN_KEYS = [...Object.keys(KEYS), ...Object.values(ALIASES).flat()];

/** The flag that sets a key: its name, its argument and its help. */
export const FLAGS = {
  'erizoController.listen_port': ['--port', '<port>', 'HTTP port; 0 picks a free one'],
  'erizoController.listen_host': ['--host', '<address>', 'address that HTTP listens on'],
  'erizoAgent.mediaPort': ['--media-port', '<port>', 'first media port; 0 picks free ones'],
  'erizoAgent.publicIP': ['--public-ip', '<address>', 'address that clients send media to'],
  'erizo.numWorkers': ['--workers', '<count>', 'media threads of each ErizoJS'],
  'erizoController.publicURL': ['--public-url', '<url>', 'where clients reach this server'],
  'erizoController.trustProxy': ['--trust-proxy', '<addresses>', 'reverse proxies to believe'],
  'erizoController.ssl_cert': ['--tls-cert', '<file>', 'serve HTTPS with this PEM certificate'],
  'erizoController.ssl_key': ['--tls-key', '<file>', "the certificate's private key"],
  'erizoController.selfSigned': ['--self-signed', '', 'serve HTTPS with a certificate made here'],
  'nuve.dataDir': ['--data-dir', '<folder>', 'where the server keeps its keys'],
  'cluster.bus': ['--bus', '<urls>', 'join the cluster on this NATS server'],
  'cluster.role': ['--node-role', '<role>', ROLES.join(', ')],
  'cluster.region': ['--region', '<name>', 'where this node is, for policies'],
  'logger.level': ['--log-level', '<level>', LOG_LEVELS.join(', ')],
} as const satisfies Partial<Record<Key, readonly string[]>>;

/** The environment variables that set a key. The first one that is set wins. */
export const VARIABLES: Partial<Record<Key, string[]>> = {
  'erizoController.listen_port': ['ERIZO_PORT'],
  'erizoController.listen_host': ['ERIZO_HOST'],
  'erizoAgent.mediaPort': ['ERIZO_MEDIA_PORT'],
  'erizoAgent.publicIP': ['ERIZO_PUBLIC_IP', 'PUBLIC_IP'],
  'erizo.numWorkers': ['ERIZO_WORKERS'],
  'erizo.networkinterface': ['NETWORK_INTERFACE'],
  'erizo.minport': ['MIN_PORT'],
  'erizo.maxport': ['MAX_PORT'],
  'erizoController.publicURL': ['ERIZO_PUBLIC_URL'],
  'erizoController.trustProxy': ['ERIZO_TRUST_PROXY'],
  'erizoController.ssl_cert': ['ERIZO_TLS_CERT'],
  'erizoController.ssl_key': ['ERIZO_TLS_KEY'],
  'erizoController.selfSigned': ['ERIZO_SELF_SIGNED'],
  'erizoController.metricsToken': ['ERIZO_METRICS_TOKEN'],
  'nuve.dataDir': ['ERIZO_DATA_DIR'],
  'nuve.superserviceID': ['ERIZO_SUPERSERVICE_ID'],
  'nuve.superserviceKey': ['ERIZO_SUPERSERVICE_KEY'],
  'nuve.webhook.url': ['ERIZO_WEBHOOK_URL'],
  'nuve.webhook.secret': ['ERIZO_WEBHOOK_SECRET'],
  'erizoController.recording_path': ['ERIZO_RECORDING_PATH'],
  'erizo.inputHosts': ['ERIZO_INPUT_HOSTS'],
  'erizo.inputFolders': ['ERIZO_INPUT_FOLDERS'],
  'cluster.bus': ['ERIZO_BUS'],
  'cluster.role': ['ERIZO_NODE_ROLE'],
  'cluster.region': ['ERIZO_REGION'],
  'cluster.relayIP': ['ERIZO_RELAY_IP'],
  'logger.level': ['ERIZO_LOG_LEVEL'],
};

/** Licode's own keys that look like a slip for one of ours, and are not. */
export const LOOKALIKES = ['erizo.numIOWorkers', 'erizoController.report'];
