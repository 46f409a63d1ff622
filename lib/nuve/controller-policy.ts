/** Licode's `getErizoController`: which node a token sends its holder to. */
import type { Logger } from '../logging/logger.js';
import type { NodeInfo } from '../protocol/cluster.js';
import { ErizoError } from '../protocol/errors.js';
import type { RoomInfo, TokenAddress } from '../protocol/nuve.js';

const AVAILABLE = 2;
const FULL = 0;

/** A node as Licode describes a controller, with its `region` and `clients` besides. */
interface QueuedController {
  _id: string;
  ip: string;
  hostname: string;
  port: number;
  ssl: boolean;
  state: typeof AVAILABLE | typeof FULL;
  keepAlive: 0;
  region: string | undefined;
  clients: number;
}

export type GetErizoController = (
  room: Omit<RoomInfo, 'id'> & { _id: string },
  ecQueue: QueuedController[],
) => unknown;

export const firstInQueue: GetErizoController = (_room, [first]) => first;

export interface ControllerChoice {
  policy: GetErizoController;
  room: RoomInfo;
  /** The live nodes, this one first. */
  nodes: NodeInfo[];
  /** This node, as the caller reached it. */
  asked: TokenAddress;
  log: Logger;
}

function describe({ nodeId, state, region, controller }: NodeInfo, address: TokenAddress) {
  const [, name = '', port] = /^(.*?)(?::(\d+))?$/.exec(address.host) ?? [];
  const entry: QueuedController = {
    _id: nodeId,
    ip: name,
    hostname: name,
    port: Number(port ?? (address.secure ? 443 : 80)),
    ssl: address.secure,
    state: state === 'draining' ? FULL : AVAILABLE,
    keepAlive: 0,
    region,
    clients: controller?.clients ?? 0,
  };
  return { entry, address };
}

/** This node, then the others by their number of clients; last, those that drain. */
function queueOf([own, ...others]: NodeInfo[], asked: TokenAddress) {
  const elsewhere = others
    .flatMap((node) =>
      node.controller && node.state !== 'starting' ? describe(node, node.controller) : [],
    )
    .sort((a, b) => a.entry.clients - b.entry.clients);
  const here = own ? [describe(own, asked)] : [];
  return [...here, ...elsewhere].sort((a, b) => b.entry.state - a.entry.state);
}

export function chooseController(choice: ControllerChoice): TokenAddress {
  const {
    policy,
    room: { id, ...room },
    nodes,
    asked,
    log,
  } = choice;
  const queue = queueOf(nodes, asked);
  const available = queue.filter(({ entry }) => entry.state === AVAILABLE);
  const [first] = available;
  if (!first) throw new ErizoError('unavailable', 'No Erizo Controller found: every node drains');

  let answer;
  try {
    answer = policy(
      { _id: id, ...room },
      queue.map(({ entry }) => ({ ...entry })),
    );
  } catch (err) {
    log.error({ err }, 'getErizoController threw');
    throw new ErizoError('unavailable', 'No Erizo Controller found: getErizoController threw');
  }
  if (answer instanceof Promise) answer.catch(() => undefined);
  const chosenId = (answer as Partial<QueuedController> | null | undefined)?._id;
  const chosen = queue.find(({ entry }) => entry._id === chosenId);
  if (!chosen) {
    const message = 'No Erizo Controller found: getErizoController returned no element of ecQueue';
    throw new ErizoError('unavailable', message);
  }
  // A node that drains would refuse the client.
  const { host, secure } = (available.includes(chosen) ? chosen : first).address;
  return { host, secure };
}
