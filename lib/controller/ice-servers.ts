import { createHmac } from 'node:crypto';
import type { IceServerSetting } from '../config/ice-servers.js';
import type { IceServer } from '../protocol/connection.js';

/** What one client is told. A shared secret becomes credentials that expire, as coturn checks them. */
export function iceServersFor(settings: IceServerSetting[], clientId: string): IceServer[] {
  return settings.map(({ urls, username, credential, secret, ttl }) => {
    if (secret === undefined) return { urls, username, credential };
    const name = `${String(Math.floor(Date.now() / 1000) + ttl)}:${username ?? clientId}`;
    return {
      urls,
      username: name,
      credential: createHmac('sha1', secret).update(name).digest('base64'),
    };
  });
}
