/** How the server is reached over HTTP: its TLS, and the address that goes into tokens. */
import { networkInterfaces } from 'node:os';
import { invalid } from './parse.js';
import type { Key, Settings } from './schema.js';

export interface TlsFiles {
  cert: string;
  key: string;
  /** Intermediate certificates that `cert` does not hold. */
  chain: string[];
}

export type TlsSource = TlsFiles | 'self-signed' | undefined;

/** What the operator has said of the address that clients use. */
export interface PublicAddress {
  hostname?: string;
  port?: number;
  secure?: boolean;
}

export interface Provenance {
  /** Whether a flag or a variable set the key, overriding the file. */
  isOverridden: (key: Key) => boolean;
  /** Makes a path that the key holds absolute. */
  resolve: (key: Key, path: string) => string;
  inFile: (key: Key) => unknown;
}

export const TLS_FILE_KEYS: Key[] = [
  'erizoController.ssl_cert',
  'erizoController.ssl_key',
  'erizoController.sslCaCerts',
];

export function tlsOf(settings: Settings, from: Provenance): TlsSource {
  const { 'erizoController.ssl_cert': cert, 'erizoController.ssl_key': key } = settings;
  const isAskedFor =
    from.isOverridden('erizoController.ssl_cert') || from.isOverridden('erizoController.ssl_key');
  if (settings['erizoController.selfSigned']) {
    if (isAskedFor) throw invalid('Choose either --self-signed or --tls-cert and --tls-key');
    return 'self-signed';
  }
  // Licode's stock file names a certificate and turns it off.
  const hasFiles = (cert ?? key) !== undefined;
  const isOn = isAskedFor || (settings['erizoController.listen_ssl'] ?? hasFiles);
  if (!isOn) return undefined;
  if (cert === undefined || key === undefined) {
    throw invalid(
      'HTTPS needs both a certificate and its key: --tls-cert and --tls-key, or ' +
        'erizoController.ssl_cert and erizoController.ssl_key',
    );
  }
  return {
    cert: from.resolve('erizoController.ssl_cert', cert),
    key: from.resolve('erizoController.ssl_key', key),
    chain: settings['erizoController.sslCaCerts'].map((file) =>
      from.resolve('erizoController.sslCaCerts', file),
    ),
  };
}

export function publicAddressOf(settings: Settings, from: Provenance): PublicAddress {
  const url = settings['erizoController.publicURL'];
  if (url !== undefined) {
    const { hostname, port, protocol } = new URL(url);
    const secure = protocol === 'https:';
    return { hostname, port: Number(port) || (secure ? 443 : 80), secure };
  }
  // Licode's stock file repeats the listener's port and says `ssl: false`. Neither is a choice,
  // so neither may contradict --port or --tls-cert.
  const port = settings['erizoController.port'];
  const repeatsListener = port === Number(from.inFile('erizoController.listen_port'));
  return {
    hostname:
      settings['erizoController.hostname'] ??
      settings['erizoController.publicIP'] ??
      addressOf(settings['erizoController.networkinterface']),
    port: repeatsListener && !settings['erizoController.ssl'] ? undefined : port,
    secure: settings['erizoController.ssl'] ? true : undefined,
  };
}

/** Undefined if the REST API shares the controller's listener. */
export function nuvePortOf(settings: Settings): number | undefined {
  const port = settings['nuve.port'];
  return port !== 0 && port === settings['erizoController.listen_port'] ? undefined : port;
}

function addressOf(networkInterface: string | undefined): string | undefined {
  if (networkInterface === undefined) return undefined;
  const addresses = new Map(
    Object.entries(networkInterfaces()).flatMap(([name, entries]) => {
      const found = entries?.find(({ family }) => family === 'IPv4');
      return found ? [[name, found.address] as const] : [];
    }),
  );
  const address = addresses.get(networkInterface);
  if (address !== undefined) return address;
  throw invalid(
    'erizoController.networkinterface: expected an interface with an IPv4 address ' +
      `(${[...addresses.keys()].join(', ')}), found ${JSON.stringify(networkInterface)}`,
  );
}
