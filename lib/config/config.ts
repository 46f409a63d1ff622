import { existsSync } from 'node:fs';
import path from 'node:path';
import * as v from 'valibot';
import type { IceSettings } from '../protocol/erizojs.js';
import type { FfmpegSettings } from '../protocol/ffmpeg.js';
import type { Credentials } from '../protocol/nuve.js';
import { clusterOf, type ClusterConfig } from './cluster.js';
import { ffmpegOf } from './ffmpeg.js';
import { flatten, readObject } from './file.js';
import { adaptLicodeFile } from './licode.js';
import { readMediaFile } from './media-file.js';
import { MEDIA_CONFIGURATIONS, type MediaConfigurations } from './media.js';
import { invalid, isSet, parseFirst, type Given } from './parse.js';
import { ALIASES, FLAGS, KEYS, VARIABLES, type Key, type Settings } from './schema.js';
import { warnOfUnused } from './unused.js';
import { Switch, WEBHOOK_SECRET } from './values.js';
import {
  nuvePortOf,
  publicAddressOf,
  TLS_FILE_KEYS,
  tlsOf,
  type Provenance,
  type PublicAddress,
  type TlsSource,
} from './web.js';

const DEFAULT_FILE = 'licode_config.js';
const MEDIA_FILE = 'rtp_media_config.js';
const DISTRIBUTOR_FILE = 'bw_distributor_config.js';
const STUN_PORT = 3478;
const FIRST_UNPRIVILEGED_PORT = 1024;
const LAST_PORT = 0xffff;
/** What Licode's stock file has in place of credentials. Everyone knows it. */
const PLACEHOLDER = /^_auto_generated_/;
const MIN_KEY_LENGTH = 16;

export interface Sources {
  /** By name, as typed: `--port`. */
  flags: Record<string, unknown>;
  env: Record<string, string | undefined>;
  cwd: string;
  /** Settings that take the place of a file. */
  inline?: Record<string, unknown>;
  /** What to call a flag in an error. */
  nameOfFlag?: (flag: string) => string;
}

export interface Config {
  demo: boolean;
  settings: Settings;
  ice: IceSettings;
  ffmpeg: FfmpegSettings;
  /** Unset, the server is on its own. */
  cluster: ClusterConfig | undefined;
  processes: { prerun: number; max: number };
  tls: TlsSource;
  publicAddress: PublicAddress;
  /** Set if the REST API has a listener of its own. */
  nuvePort: number | undefined;
  mediaConfigurations: MediaConfigurations;
  /** Absolute. */
  dataDir: string;
  /** Set if the operator chose them; otherwise they are in the data folder. */
  superservice: Credentials | undefined;
  /** Unset, no webhook is sent. */
  webhook: { url: string; secret: string } | undefined;
  /** What paths in the settings are relative to. */
  directory: string;
  warnings: string[];
}

/** Flags override the environment, which overrides the file. */
export async function loadConfig(sources: Sources): Promise<Config> {
  const { flags, env, cwd, inline, nameOfFlag = String } = sources;
  const named = [flags['--config'], env.ERIZO_CONFIG].find(isSet);
  const file = path.resolve(cwd, typeof named === 'string' ? named : DEFAULT_FILE);
  const hasFile = !inline && (named !== undefined || existsSync(file));
  const origin = inline ? 'config' : file;
  const inFile = flatten(hasFile ? await readObject(file) : (inline ?? {}), origin);
  const written = new Map(inFile);
  const warnings: string[] = [];
  if (hasFile && inFile.size === 0) {
    warnings.push(`${file} sets nothing. Does it end in module.exports = config;?`);
  }

  const flagsByKey: Partial<Record<Key, readonly string[]>> = FLAGS;
  const overridesOf = (key: Key): Given[] => [
    ...(flagsByKey[key] ?? []).slice(0, 1).map((name): Given => [nameOfFlag(name), flags[name]]),
    ...(VARIABLES[key] ?? []).map((name): Given => [name, env[name]]),
  ];
  const isOverridden = (key: Key) => overridesOf(key).some(([, value]) => isSet(value));
  adaptLicodeFile(inFile, isOverridden, warnings);
  const sourcesOf = (key: Key): Given[] => [
    ...overridesOf(key),
    ...[key, ...(ALIASES[key] ?? [])].map((name): Given => [
      `${origin}: ${name}`,
      inFile.get(name),
    ]),
  ];
  const settings = Object.fromEntries(
    (Object.keys(KEYS) as Key[]).map((key) => [key, parseFirst(KEYS[key], sourcesOf(key))]),
  ) as Settings;
  const demo = parseFirst(v.optional(Switch, false), [
    [nameOfFlag('--demo'), flags['--demo']],
    ['ERIZO_DEMO', env.ERIZO_DEMO],
  ]);
  const ice = iceOf(settings, warnings);
  const processes = processesOf(settings, warnings);
  const directory = path.dirname(file);
  const from: Provenance = {
    isOverridden,
    resolve: (key, given) =>
      path.resolve(inFile.has(key) && !isOverridden(key) ? directory : cwd, given),
    inFile: (key) => inFile.get(key),
  };
  const tls = tlsOf(settings, from);
  const dataDir = from.resolve('nuve.dataDir', settings['nuve.dataDir']);

  const isBeside = (name: string) => !inline && existsSync(path.join(directory, name));
  const media = isBeside(MEDIA_FILE)
    ? await readMediaFile(path.join(directory, MEDIA_FILE))
    : { configurations: MEDIA_CONFIGURATIONS, unused: [] };
  warnings.push(
    ...warnOfUnused(hasFile || inline ? origin : directory, written, [
      ...(typeof tls === 'object' ? [] : TLS_FILE_KEYS.filter((key) => written.has(key))),
      ...(isBeside(DISTRIBUTOR_FILE) ? [`all of ${DISTRIBUTOR_FILE}`] : []),
      ...(media.unused.length > 0 ? [`in ${MEDIA_FILE}: ${media.unused.join(', ')}`] : []),
    ]),
  );
  return {
    demo,
    settings,
    ice,
    processes,
    tls,
    nuvePort: nuvePortOf(settings),
    mediaConfigurations: media.configurations,
    publicAddress: publicAddressOf(settings, from),
    dataDir,
    cluster: clusterOf(settings, from),
    ffmpeg: ffmpegOf(settings, from, dataDir),
    superservice: superserviceOf(settings, warnings),
    webhook: webhookOf(settings),
    directory,
    warnings,
  };
}

function superserviceOf(settings: Settings, warnings: string[]): Credentials | undefined {
  const [id, key] = [settings['nuve.superserviceID'], settings['nuve.superserviceKey']].map(
    (value) => (PLACEHOLDER.test(value ?? '') ? undefined : value),
  );
  if (id === undefined && key === undefined) return undefined;
  if (id === undefined || key === undefined) {
    throw invalid('Set both nuve.superserviceID and nuve.superserviceKey, or neither');
  }
  if (key.length < MIN_KEY_LENGTH) {
    warnings.push(
      `nuve.superserviceKey has fewer than ${String(MIN_KEY_LENGTH)} characters: anyone with ` +
        'one token can work it out. Choose a longer one.',
    );
  }
  return { id, key };
}

function webhookOf(settings: Settings): Config['webhook'] {
  const { 'nuve.webhook.url': url, 'nuve.webhook.secret': secret } = settings;
  if (url === undefined) return undefined;
  if (secret === undefined) {
    throw invalid(`nuve.webhook.url needs nuve.webhook.secret: ${WEBHOOK_SECRET}`);
  }
  return { url, secret };
}

function iceOf(settings: Settings, warnings: string[]): IceSettings {
  const { 'erizo.minport': min, 'erizo.maxport': max } = settings;
  const hasRange = min > 0 || max > 0;
  const minPort = hasRange ? min || Math.min(FIRST_UNPRIVILEGED_PORT, max) : 0;
  const maxPort = hasRange ? max || LAST_PORT : 0;
  if (minPort > maxPort) {
    throw invalid(`erizo.minport (${String(min)}) is above erizo.maxport (${String(max)})`);
  }
  const host = settings['erizo.stunserver'];
  const stun = host ? { host, port: settings['erizo.stunport'] || STUN_PORT } : undefined;
  const turn = turnOf(settings);
  const needsFullIce = hasRange || stun !== undefined || turn !== undefined;
  const lite = settings['erizo.iceLite'] ?? !needsFullIce;
  if (lite && needsFullIce) {
    warnings.push("With erizo.iceLite, erizo's port range, STUN and TURN servers have no effect");
  }
  if (
    !lite &&
    ![0, KEYS['erizoAgent.mediaPort'].default].includes(settings['erizoAgent.mediaPort'])
  ) {
    warnings.push(
      'The media port has no effect with the full ICE agent, which takes a port per connection',
    );
  }
  const networkInterface = settings['erizo.networkinterface'];
  const tcp = lite && settings['erizo.iceTcp'];
  return { lite, tcp, minPort, maxPort, networkInterface, stun, turn };
}

function turnOf(settings: Settings): IceSettings['turn'] {
  const {
    'erizo.turnserver': host,
    'erizo.turnusername': username,
    'erizo.turnpass': password,
  } = settings;
  if (!host) return undefined;
  if (!username || !password) {
    throw invalid('erizo.turnserver needs erizo.turnusername and erizo.turnpass');
  }
  return { host, port: settings['erizo.turnport'] || STUN_PORT, username, password };
}

function processesOf(settings: Settings, warnings: string[]): Config['processes'] {
  const { 'erizoAgent.prerunProcesses': prerun, 'erizoAgent.mediaPort': firstPort } = settings;
  const max = settings['erizoAgent.maxProcesses'] ?? Math.max(1, prerun);
  if (prerun > max) {
    warnings.push(`erizoAgent.prerunProcesses is cut to erizoAgent.maxProcesses, ${String(max)}`);
  }
  if (firstPort + max - 1 > LAST_PORT) {
    throw invalid(
      `${String(max)} processes need a UDP port each, and from ${String(firstPort)} there are ` +
        'too few. Choose a lower --media-port.',
    );
  }
  return { prerun: Math.min(prerun, max), max };
}
