/** `erizo drain`: asks a node to move its clients away, and waits until it has left. */
import { hostname } from 'node:os';
import type { Config } from '../config/config.js';
import { createLogger } from '../logging/logger.js';
import { nodeApi, type NodeInfo } from '../protocol/cluster.js';
import { ErizoError } from '../protocol/errors.js';
import type { Bus } from '../rpc/bus/bus.js';
import { visitCluster } from './cluster.js';

/** Longer than a node takes to give up. */
const DEADLINE_MS = 90_000;

const addressOf = (node: NodeInfo) => `${node.hostname}:${String(node.port)}`;

function describe(node: NodeInfo): string {
  const { nodeId, state, controller } = node;
  const work = controller
    ? `at ${controller.host}, clients: ${String(controller.clients)}`
    : 'agent only';
  // The names are another machine's word.
  return `${nodeId} on ${addressOf(node)} (${state}, ${work})`.replace(/\p{Cc}+/gu, ' ');
}

function find(nodes: NodeInfo[], name: string): NodeInfo {
  const [node, ...others] = nodes.filter((each) =>
    [each.nodeId, each.hostname, addressOf(each), each.controller?.host].includes(name),
  );
  if (node && others.length === 0) return node;
  const problem = `${node ? 'More than one node is' : 'No node is'} called ${JSON.stringify(name)}.`;
  const advice = nodes.length > 0 ? 'Name one of these by its id:' : 'The cluster has none.';
  const lines = [`${problem} ${advice}`, ...nodes.map((each) => `  ${describe(each)}`)];
  throw new ErizoError(node ? 'conflict' : 'not-found', lines.join('\n'));
}

function departureOf(bus: Bus, nodeId: string): Promise<void> {
  return new Promise((resolve, reject) => {
    const deadline = setTimeout(() => {
      reject(new ErizoError('timeout', `It has not left within ${String(DEADLINE_MS / 1000)} s`));
    }, DEADLINE_MS);
    bus.on('node-down', (gone) => {
      if (gone !== nodeId) return;
      clearTimeout(deadline);
      resolve();
    });
  });
}

/** Without a name, it drains the node that `start` would run here with the same settings. */
export async function drainNode(
  config: Config,
  name: string | undefined,
  print: (line: string) => void,
): Promise<void> {
  if (!config.cluster) {
    throw new ErizoError('bad-request', 'Only a node of a cluster can drain. Give its --bus.');
  }
  const { bus, close } = await visitCluster(config, createLogger('erizo', 'warn'));
  try {
    const here = `${hostname()}:${String(config.settings['erizoController.listen_port'])}`;
    const node = find(bus.nodes, name ?? here);
    print(`Draining ${describe(node)}`);
    const departure = departureOf(bus, node.nodeId);
    const request = bus.remote(node.nodeId, 'node', nodeApi).request('drain', {});
    // An idle node may have left before its answer is here.
    await Promise.race([departure, request.then(() => departure)]);
    print('It has left the cluster.');
  } finally {
    await close();
  }
}
