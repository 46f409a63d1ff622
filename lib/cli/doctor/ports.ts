import { createSocket } from 'node:dgram';
import { lookup } from 'node:dns/promises';
import { once } from 'node:events';
import { createServer, isIP } from 'node:net';
import type { Config } from '../../config/config.js';
import { messageOf } from '../../protocol/errors.js';
import { failure, ok, warning, type Finding } from './finding.js';

/** How many ports of a range are tried. */
const RANGE_SAMPLE = 256;

const codeOf = (error: unknown) => (error as NodeJS.ErrnoException).code;

export async function checkTcpPorts({ settings, nuvePort }: Config): Promise<Finding[]> {
  const { 'erizoController.listen_host': host, 'erizoController.listen_port': port } = settings;
  const findings = await checkTcpPort(host, port, '--port');
  if (nuvePort !== undefined) findings.push(...(await checkTcpPort(host, nuvePort, 'nuve.port')));
  return findings;
}

async function checkTcpPort(host: string, port: number, setting: string): Promise<Finding[]> {
  const name = `TCP port ${String(port)} on ${host}`;
  if (!isIP(host) && host !== 'localhost') {
    const text = `${name} was not tried: that would take a DNS query`;
    return [warning(text, 'Give --host an IP address')];
  }
  const error = await tryTcp(port, host);
  if (!error)
    return [ok(port === 0 ? `A free TCP port on ${host} will be picked` : `${name} is free`)];
  if (codeOf(error) !== 'EADDRNOTAVAIL') return [explain(error, name, setting, '-tlpn', port)];
  return [failure(`This machine has no address ${host}`, 'Use --host 0.0.0.0')];
}

/** Without `host`, on every address. */
async function tryTcp(port: number, host?: string): Promise<Error | undefined> {
  const server = createServer();
  try {
    await once(server.listen({ host: host && (await lookup(host)).address, port }), 'listening');
    return undefined;
  } catch (error) {
    return error as Error;
  } finally {
    server.close();
  }
}

export async function checkUdpPorts({ settings, ice, processes }: Config): Promise<Finding[]> {
  if (!ice.lite) return [await checkRange(ice.minPort, ice.maxPort)];
  const first = settings['erizoAgent.mediaPort'];
  if (first === 0) return [anyPort('Choose one with --media-port')];
  return checkMediaPorts('UDP', first, processes.max);
}

export async function checkIceTcpPorts({ settings, ice, processes }: Config): Promise<Finding[]> {
  if (!ice.tcp) return [ok('ICE-TCP is off, so a client whose UDP is blocked needs TURN')];
  const first = settings['erizoAgent.mediaPort'];
  if (first === 0) return [ok('TCP takes the number of the UDP port')];
  const findings = await checkMediaPorts('TCP', first, processes.max);
  // The server starts without such a port, and takes it once it is free.
  return findings.map((each) => (each.status === 'ok' ? each : warning(each.text, each.remedy)));
}

async function checkMediaPorts(
  protocol: 'UDP' | 'TCP',
  first: number,
  count: number,
): Promise<Finding[]> {
  const [tryPort, ssFlags] = protocol === 'UDP' ? [tryUdp, '-ulpn'] : [tryTcp, '-tapn'];
  const last = first + count - 1;
  const findings = [];
  for (let port = first; port <= last; port++) {
    const error = await tryPort(port);
    const name = `${protocol} port ${String(port)}`;
    if (error) findings.push(explain(error, name, '--media-port', ssFlags, port));
  }
  if (findings.length > 0) return findings;
  const free =
    last > first ? `ports ${String(first)} to ${String(last)} are` : `port ${String(first)} is`;
  return [ok(`${protocol} ${free} free`)];
}

async function checkRange(min: number, max: number): Promise<Finding> {
  if (max === 0) return anyPort('Set erizo.minport and erizo.maxport');
  const name = `UDP ports ${String(min)} to ${String(max)}`;
  const tried = Math.min(max - min + 1, RANGE_SAMPLE);
  let free = 0;
  // From the top, as the bottom of a range may be privileged.
  for (let port = max; port > max - tried; port--) if (!(await tryUdp(port))) free++;
  const text = `${name}: ${String(free)} of the ${String(tried)} tried are free`;
  return free > 0 ? ok(text) : failure(text, 'Choose another erizo.minport and erizo.maxport');
}

function anyPort(remedy: string): Finding {
  return warning('Media takes any free UDP port, which a firewall cannot be set up for', remedy);
}

/** Binds as the engine does: both families on one socket, where the machine has IPv6. */
async function tryUdp(port: number, type: 'udp6' | 'udp4' = 'udp6'): Promise<Error | undefined> {
  const socket = createSocket(type);
  try {
    await once(socket.bind(port), 'listening');
    return undefined;
  } catch (error) {
    const lacksIpv6 = type === 'udp6' && codeOf(error) === 'EAFNOSUPPORT';
    return lacksIpv6 ? await tryUdp(port, 'udp4') : (error as Error);
  } finally {
    socket.close();
  }
}

function explain(
  error: unknown,
  name: string,
  flag: string,
  ssFlags: string,
  port: number,
): Finding {
  if (codeOf(error) === 'EADDRINUSE') {
    return failure(
      `${name} is in use, perhaps by a running erizo`,
      `Stop what "ss ${ssFlags} sport = :${String(port)}" shows, or choose another with ${flag}`,
    );
  }
  return codeOf(error) === 'EACCES'
    ? failure(`This user may not bind ${name}`, `Choose one above 1023 with ${flag}`)
    : failure(`${name} cannot be bound: ${messageOf(error)}`, `Choose another with ${flag}`);
}
