/** The client's entry under Node, which before version 22 has no WebSocket of its own. */
import { WebSocket as NodeWebSocket } from 'ws';
import { browserPlatform, type Platform } from './platform.js';
import { ErizoRoom, type RoomSpec } from './room.js';

export * from './index.js';

const nodePlatform: Platform = {
  ...browserPlatform,
  // One message to a task, as in a browser: a reply's callback then runs before the next event.
  createWebSocket: (url) =>
    new NodeWebSocket(url, { allowSynchronousEvents: false }) as unknown as WebSocket,
};

export type Room = ErizoRoom;
export function Room(spec: RoomSpec): Room {
  return new ErizoRoom(spec, nodePlatform);
}
