import type { IncomingMessage, Server } from 'node:http';
import { BlockList, isIPv6, type Socket } from 'node:net';
import { Server as TlsServer } from 'node:tls';
import type { Logger } from '../logging/logger.js';
import { SIGNALLING_PATH } from '../protocol/signalling.js';
import { Quota, type QuotaLimits } from '../rpc/quota.js';

const MS_BETWEEN_WARNINGS = 10_000;
const STRAY_UPGRADE_MS = 10_000;
const SIGNALLING_URL = new RegExp(`^${SIGNALLING_PATH}/?(\\?|$)`);

const familyOf = (address: string) => (isIPv6(address) ? 'ipv6' : 'ipv4');

/** The same for a TLS socket and the TCP socket beneath it. */
const flowOf = ({ localAddress, remoteAddress, remotePort }: Socket) =>
  [localAddress, remoteAddress, remotePort].join(' ');

/**
 * Limits a server's connections from their first byte until they become WebSockets, which have
 * limits of their own. A trusted proxy speaks for many, so only the total applies to it.
 */
export function limitConnections(
  server: Server,
  { trustProxy, log, ...limits }: QuotaLimits & { trustProxy: string[]; log: Logger },
): void {
  const quota = new Quota(limits);
  const proxies = subnetsOf(trustProxy);
  const exits = new Map<string, () => void>();
  let warnedAt = -Infinity;

  function refuse(socket: Socket, reason: string): void {
    if (performance.now() - warnedAt >= MS_BETWEEN_WARNINGS) {
      warnedAt = performance.now();
      log.warn({ reason, address: socket.remoteAddress }, 'Refused a connection');
    }
    // To explain over TLS would take the handshake that is being refused.
    if (server instanceof TlsServer) {
      socket.destroy();
      return;
    }
    const headers = `Connection: close\r\nContent-Length: ${String(reason.length)}`;
    socket.write(`HTTP/1.1 503 Service Unavailable\r\n${headers}\r\n\r\n${reason}`);
    socket.destroySoon();
  }

  server.on('connection', (socket: Socket) => {
    const address = socket.remoteAddress;
    const isProxy = address !== undefined && proxies.check(address, familyOf(address));
    const leave = quota.enter(isProxy ? undefined : address);
    if (typeof leave === 'string') {
      refuse(socket, leave);
      return;
    }
    const flow = flowOf(socket);
    exits.set(flow, leave);
    socket.once('close', () => {
      leave();
      if (exits.get(flow) === leave) exits.delete(flow);
    });
  });

  // Listening for upgrades takes them from the routes, so join in only if someone else does.
  server.once('listening', () => {
    if (server.listenerCount('upgrade') === 0) return;
    server.prependListener('upgrade', ({ socket, method, url = '' }: IncomingMessage) => {
      if (method === 'GET' && SIGNALLING_URL.test(url)) {
        exits.get(flowOf(socket))?.();
        return;
      }
      // Another route answers it as plain HTTP, but Node's timeouts no longer watch the socket.
      const deadline = setTimeout(() => socket.destroy(), STRAY_UPGRADE_MS);
      socket.resume().once('end', () => {
        socket.destroySoon();
      });
      socket.once('close', () => {
        clearTimeout(deadline);
      });
    });
  });
}

function subnetsOf(subnets: string[]): BlockList {
  const list = new BlockList();
  for (const subnet of subnets) {
    const [address = '', bits] = subnet.split('/');
    if (bits === undefined) list.addAddress(address, familyOf(address));
    else list.addSubnet(address, Number(bits), familyOf(address));
  }
  return list;
}
