import { createPrivateKey, X509Certificate } from 'node:crypto';
import { isIP } from 'node:net';
import { readIfPresent, replace } from './data-folder.js';

const DAY_MS = 86_400_000;
const LIFETIME_MS = 365 * DAY_MS;
const RENEW_BEFORE_MS = 30 * DAY_MS;
const AltNameType = { dns: 2, ip: 7 } as const;

/**
 * A key and its certificate as one PEM text. `file` is reused while it covers `names`, so that a
 * browser's exception for it lasts.
 */
export async function selfSignedPem(file: string, names: string[]): Promise<string> {
  const kept = await readIfPresent(file);
  if (kept !== undefined && isGoodFor(kept, names)) return kept;
  const made = await generate(names);
  await replace(file, made);
  return made;
}

function isGoodFor(pem: string, names: string[]): boolean {
  try {
    const certificate = new X509Certificate(pem);
    return (
      certificate.checkPrivateKey(createPrivateKey(pem)) &&
      Date.parse(certificate.validTo) - Date.now() > RENEW_BEFORE_MS &&
      names.every((name) => (isIP(name) ? certificate.checkIP(name) : certificate.checkHost(name)))
    );
  } catch {
    return false;
  }
}

async function generate(names: string[]): Promise<string> {
  // Loaded late: it is large, and few servers need it.
  const library = await import('selfsigned');
  const altNames = names.map((name) =>
    isIP(name) ? { type: AltNameType.ip, ip: name } : { type: AltNameType.dns, value: name },
  );
  const made = await library.generate([{ name: 'commonName', value: 'erizo-one' }], {
    keyType: 'ec',
    algorithm: 'sha256',
    // A phone's clock may be behind.
    notBeforeDate: new Date(Date.now() - DAY_MS),
    notAfterDate: new Date(Date.now() + LIFETIME_MS),
    extensions: [
      { name: 'basicConstraints', cA: false, critical: true },
      { name: 'extKeyUsage', serverAuth: true },
      { name: 'subjectAltName', altNames },
    ],
  });
  return `${made.cert.trim()}\n${made.private.trim()}\n`;
}
