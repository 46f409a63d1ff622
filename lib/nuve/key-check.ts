/** Nodes with different keys would refuse each other's tokens, so they compare keys at the start. */
import { createHmac } from 'node:crypto';
import * as v from 'valibot';
import { ErizoError } from '../protocol/errors.js';
import type { Credentials } from '../protocol/nuve.js';
import { Id } from '../protocol/schema.js';
import type { Bus } from '../rpc/bus/bus.js';
import { newId } from './token.js';

const SERVICE = 'superservice';

const keyCheckApi = {
  prove: { params: v.object({ challenge: Id }), result: v.object({ proof: v.string() }) },
} as const;

/** Throws if a running node has another superservice. Returns a function that stops answering. */
export async function requireSameKey(bus: Bus, { id, key }: Credentials): Promise<() => void> {
  const prove = ({ challenge }: { challenge: string }) => ({
    proof: createHmac('sha256', key).update(`erizo-one key check ${id} ${challenge}`).digest('hex'),
  });
  const stop = bus.serve(SERVICE, keyCheckApi, { prove });
  const asked = { challenge: newId() };
  const other = (await bus.gather(SERVICE, keyCheckApi, 'prove', asked)).find(
    (answer) => 'result' in answer && answer.result.proof !== prove(asked).proof,
  );
  if (!other) return stop;
  stop();
  const message =
    `The node on ${bus.node(other.nodeId)?.hostname ?? other.nodeId} has another superservice ` +
    'id or key. Give every node the same; to change them, stop all nodes first.';
  throw new ErizoError('conflict', message);
}
