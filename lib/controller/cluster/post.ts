import type { MirrorApi } from '../../protocol/mirror.js';
import type { NotificationName, Params } from '../../rpc/api.js';
import { answerWithin } from '../../rpc/patience.js';

/** A message about one room, to one node or else to all that have the room open. */
export type Post = <Name extends NotificationName<MirrorApi>>(
  method: Name,
  params: Omit<Params<MirrorApi, Name>, 'roomId'>,
  nodeId?: string,
) => void;

/** Rises with each use, and from one node to the next as far as their clocks agree. */
export const stampAfter = (last = 0) => Math.max(last + 1, Date.now());

/** Whether one node's stamp beats another's. */
export const isLater = (stamp: number, nodeId: string, other: number, otherNodeId: string) =>
  stamp > other || (stamp === other && nodeId >= otherNodeId);

/** A node that is dead, but not yet known to be, must not hold up a join. */
const PATIENCE_MS = 1500;

/** Waits for the answers, but not for long. One that failed or is late is undefined. */
export function answersInTime<Value>(asked: Promise<Value>[]) {
  return Promise.all(asked.map((answer) => answerWithin(PATIENCE_MS, () => answer)));
}
