import { browserPlatform } from './platform.js';
import { ErizoRoom, type RoomSpec } from './room.js';
import { ErizoStream, type StreamSpec } from './stream.js';

export type { ErizoError, ErrorCode } from '../protocol/errors.js';
export type { PublishOptions, StreamConfiguration, SubscribeOptions } from './configuration.js';
export type { ConnectionSnapshot } from './connection.js';
export type { Callback } from './promises.js';
export type { RoomEvents } from './room-events.js';
export type { ConnectOptions, RoomSpec, StreamStats } from './room.js';
export type { StreamMap } from './stream-map.js';
export type { StreamEvents, StreamSpec } from './stream.js';

export type Room = ErizoRoom;
export function Room(spec: RoomSpec): Room {
  return new ErizoRoom(spec, browserPlatform);
}

export type Stream = ErizoStream;
export function Stream(spec: StreamSpec = {}): Stream {
  return new ErizoStream(spec);
}
