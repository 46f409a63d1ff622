import { browserPlatform } from './platform.js';
import { ErizoRoom, type RoomSpec } from './room.js';
import { ErizoStream, type StreamSpec } from './stream.js';

export * from './event-factories.js';
export { Logger } from './log.js';
export { resumePlayback } from './playback.js';

export type { ErizoError, ErrorCode } from '../protocol/errors.js';
export type { DeviceChoice } from './capture.js';
export type { PublishOptions, StreamConfiguration, SubscribeOptions } from './configuration.js';
export type { ConnectionSnapshot } from './connection.js';
export type { PlayerElements, PlayOptions } from './player.js';
export type { Callback } from './promises.js';
export type { RoomEvents } from './room-events.js';
export type { ConnectOptions, RoomSpec, StreamStats } from './room.js';
export type { StreamMap } from './stream-map.js';
export type { StreamEvents } from './stream-events.js';
export type { StreamSpec } from './stream.js';

export type Room = ErizoRoom;
export function Room(spec: RoomSpec): Room {
  return new ErizoRoom(spec, browserPlatform);
}

export type Stream = ErizoStream;
export function Stream(spec: StreamSpec = {}): Stream {
  return new ErizoStream(spec);
}
