import { X509Certificate } from 'node:crypto';
import { isIP } from 'node:net';
import type { Config } from '../../config/config.js';
import { readTlsFiles } from '../tls.js';
import { failure, ok, warning, type Finding } from './finding.js';

const DAY_MS = 86_400_000;
const RENEW_WITHIN_DAYS = 14;
const RENEW = 'Renew it, for example with "sudo certbot renew"';

export async function checkTls({ tls, publicAddress }: Config): Promise<Finding[]> {
  if (tls === undefined) {
    return [ok('Off. Other machines get no camera unless a proxy serves HTTPS')];
  }
  if (tls === 'self-signed') {
    return [warning('Browsers warn of a self-signed certificate', 'Use --tls-cert and --tls-key')];
  }
  let certificate;
  try {
    certificate = new X509Certificate((await readTlsFiles(tls)).cert);
  } catch (error) {
    const remedy = 'Give --tls-cert and --tls-key a matching PEM pair that this user can read';
    return [failure(error, remedy)];
  }
  return [checkDates(certificate), checkNames(certificate, publicAddress.hostname)];
}

function checkDates({ validFrom, validTo }: X509Certificate): Finding {
  const daysLeft = (Date.parse(validTo) - Date.now()) / DAY_MS;
  if (Date.parse(validFrom) > Date.now()) {
    const remedy = 'Set the clock: sudo timedatectl set-ntp true';
    return failure(`The certificate is not valid until ${validFrom}`, remedy);
  }
  if (daysLeft < 0) return failure(`The certificate expired on ${validTo}`, RENEW);
  if (daysLeft < RENEW_WITHIN_DAYS) return warning(`The certificate expires on ${validTo}`, RENEW);
  return ok(`The certificate matches its key and is valid until ${validTo}`);
}

/** Browsers ignore the subject's common name. */
function checkNames(certificate: X509Certificate, hostname: string | undefined): Finding {
  const names = certificate.subjectAltName;
  const wanted = hostname?.replace(/[[\]]/g, '');
  if (!names) {
    return failure(
      'The certificate has no subjectAltName, so no browser accepts it',
      `Give --tls-cert one that names ${wanted ?? 'this server'}`,
    );
  }
  const covers = (name: string) =>
    isIP(name) ? certificate.checkIP(name) : certificate.checkHost(name, { subject: 'never' });
  if (wanted === undefined || covers(wanted)) return ok(`It names ${names}`);
  return warning(
    `It names ${names}, but clients are sent to ${wanted}`,
    `Correct --public-url, or give --tls-cert one that names ${wanted}`,
  );
}
