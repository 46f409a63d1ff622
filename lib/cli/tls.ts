import { createPrivateKey, X509Certificate } from 'node:crypto';
import { unwatchFile, watchFile } from 'node:fs';
import { readFile } from 'node:fs/promises';
import path from 'node:path';
import { createSecureContext, Server as TlsServer } from 'node:tls';
import type { FastifyInstance } from 'fastify';
import type { Config } from '../config/config.js';
import type { TlsFiles, TlsSource } from '../config/web.js';
import type { Logger } from '../logging/logger.js';
import { ErizoError, messageOf } from '../protocol/errors.js';
import { lanAddresses } from './addresses.js';
import { selfSignedPem } from './self-signed.js';

const WATCH_INTERVAL_MS = 2000;

/** PEM text. `cert` starts with the server's own certificate. */
export interface KeyPair {
  cert: string;
  key: string;
}

/** Fails with a message that names the file at fault. It does not judge the dates. */
export async function readTlsFiles(files: TlsFiles): Promise<KeyPair> {
  const readCertificate = (file: string) =>
    readPem(file, 'a PEM certificate', (pem) => new X509Certificate(pem));
  const own = await readCertificate(files.cert);
  const key = await readPem(files.key, 'a PEM private key with no passphrase', createPrivateKey);
  if (!own.parsed.checkPrivateKey(key.parsed)) {
    throw new ErizoError('bad-request', `${files.key} is not the key of ${files.cert}`);
  }
  const chain = await Promise.all(files.chain.map(readCertificate));
  const pair = { cert: [own, ...chain].map(({ pem }) => pem).join('\n'), key: key.pem };
  try {
    createSecureContext(pair);
  } catch (cause) {
    throw new ErizoError('bad-request', `Cannot use ${files.cert}: ${messageOf(cause)}`, { cause });
  }
  return pair;
}

async function readPem<Parsed>(file: string, expected: string, parse: (pem: string) => Parsed) {
  const pem = await readFile(file, 'utf8').catch((cause: unknown) => {
    throw new ErizoError('bad-request', `Cannot read ${file}: ${messageOf(cause)}`, { cause });
  });
  try {
    return { pem, parsed: parse(pem) };
  } catch (cause) {
    throw new ErizoError('bad-request', `${file}: expected ${expected}`, { cause });
  }
}

/** What the server presents, or undefined for plain HTTP. Makes a self-signed one if need be. */
export async function loadTls(config: Config, log: Logger): Promise<KeyPair | undefined> {
  if (config.tls === undefined) return undefined;
  if (config.tls === 'self-signed') {
    const pem = await selfSignedPem(path.join(config.dataDir, 'self-signed.pem'), namesOf(config));
    return { cert: pem, key: pem };
  }
  const pair = await readTlsFiles(config.tls);
  const { validTo } = new X509Certificate(pair.cert);
  if (Date.parse(validTo) < Date.now()) {
    log.warn({ file: config.tls.cert, validTo }, 'The TLS certificate has expired. Renew it.');
  }
  return pair;
}

function namesOf({ publicAddress, settings }: Config): string[] {
  const given = [publicAddress.hostname?.replace(/[[\]]/g, ''), settings['erizoAgent.publicIP']];
  const names = ['localhost', '127.0.0.1', '::1', ...lanAddresses(), ...given];
  return [...new Set(names.filter((name) => name !== undefined))];
}

/** Takes up renewed files with no restart, which would end every call. */
export function followRenewals(app: FastifyInstance, source: TlsSource, log: Logger): void {
  const { server } = app;
  if (typeof source !== 'object' || !(server instanceof TlsServer)) return;
  const reload = () => {
    readTlsFiles(source)
      .then((pair) => {
        server.setSecureContext(pair);
        log.info({ file: source.cert }, 'Loaded the new TLS certificate');
      })
      .catch((error: unknown) => {
        log.warn({ reason: messageOf(error) }, 'Keeping the old TLS certificate');
      });
  };
  // Polled, because renewal tools move symbolic links, which a watch on the file would miss.
  for (const file of new Set([source.cert, source.key, ...source.chain])) {
    watchFile(file, { interval: WATCH_INTERVAL_MS, persistent: false }, reload);
    app.addHook('onClose', (_app, done) => {
      unwatchFile(file, reload);
      done();
    });
  }
}
