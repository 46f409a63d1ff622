import { existsSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import type { Config } from '../../config/config.js';
import { failure, ok, warning, type Finding } from './finding.js';
import type { Probe } from './probe-process.js';

/** A client takes one for its WebSocket. With full ICE, each connection takes more. */
const MIN_OPEN_FILES = 8192;
const CONTAINER_MARKS = ['/.dockerenv', '/run/.containerenv'];

const isContainer = () =>
  CONTAINER_MARKS.some((mark) => existsSync(mark)) || 'KUBERNETES_SERVICE_HOST' in process.env;

export async function checkAddresses({ settings, ice }: Config, probe: Probe): Promise<Finding[]> {
  const publicIp = settings['erizoAgent.publicIP'];
  let advertised;
  try {
    advertised = await probe.request('addresses', { ice, publicIp });
  } catch (error) {
    return [failure(error, 'Set erizo.networkinterface to one that "ip address" shows')];
  }
  const text = `Clients send media to ${advertised.map(({ address }) => address).join(', ')}`;
  const scopes = advertised.map(({ scope }) => scope);
  if (scopes.includes('public')) return [ok(text)];
  if (!ice.lite && (ice.stun ?? ice.turn)) {
    return [ok(`${text}, and to what the STUN or TURN server finds, which was not asked`)];
  }
  const remedy = 'Give the address that clients reach with --public-ip';
  if (!scopes.includes('private')) {
    return [warning(`${text}: only this machine can, and not with Firefox`, remedy)];
  }
  if (!publicIp && isContainer()) {
    const doubt = "in a container, that is usually the container's own address";
    return [warning(`${text}: ${doubt}`, `${remedy} or PUBLIC_IP`)];
  }
  return [warning(`${text}: only those on this private network can`, remedy)];
}

export async function checkSocketBuffers({ ice }: Config, probe: Probe): Promise<Finding[]> {
  if (!ice.lite) return [ok('With full ICE, each connection has buffers of its own')];
  const { wanted, concern } = await probe.request('socket-buffers', {});
  if (concern) return [warning(concern.text, concern.remedy)];
  return [ok(`The kernel grants ${String(wanted / 1024)} KiB each way`)];
}

/** Node raises its soft limit to the hard one, so this process has what the server would. */
export async function checkFileLimit(): Promise<Finding[]> {
  const limits = await readFile('/proc/self/limits', 'utf8');
  const limit = Number(/^Max open files +(\d+)/m.exec(limits)?.[1] ?? Infinity);
  const text = `A process may open ${String(limit)} files`;
  if (limit >= MIN_OPEN_FILES) return [ok(text)];
  return [
    warning(
      `${text}, and each client takes at least one`,
      'Raise it: ulimit -n 65536 as root, LimitNOFILE=65536 in systemd, --ulimit nofile=65536 in Docker',
    ),
  ];
}

export async function checkGso({ ice }: Config, probe: Probe): Promise<Finding[]> {
  if (!ice.lite) return [ok('Full ICE does not use it')];
  const { fault } = await probe.request('gso', {});
  if (fault === undefined) return [ok('The kernel splits one message into datagrams')];
  return [
    warning(
      `A GSO message failed (${fault}), so sending costs more CPU`,
      'Use Linux 4.18 or later (uname -r), outside any sandbox that emulates its network',
    ),
  ];
}
