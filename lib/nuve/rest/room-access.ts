import * as v from 'valibot';
import { ErizoError } from '../../protocol/errors.js';
import { Id } from '../../protocol/schema.js';
import { noSuchRoom } from '../rooms.js';
import type { Call } from './operation.js';

export const NO_ROOM = noSuchRoom().message;
const NO_CONTROLLER = 'The controller cannot be reached';

/** Every route into a room starts here, so that another service's room is like no room. */
export async function roomOf({ params: { roomId }, caller: { serviceId }, nuve }: Call) {
  if (!v.is(Id, roomId)) throw noSuchRoom();
  const owned = { roomId, serviceId };
  return { owned, roomId, info: await nuve.request('get-room', owned) };
}

export function unreachable(error: unknown): never {
  const isLost = error instanceof ErizoError && ['timeout', 'closed'].includes(error.code);
  throw isLost ? new ErizoError('unavailable', NO_CONTROLLER) : error;
}
