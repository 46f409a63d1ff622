import { mirrorApi, type MirrorApi } from '../../protocol/mirror.js';
import type { BusHandlers } from '../../rpc/bus/bus.js';
import type { Room } from '../room.js';
import { noSuchStream } from '../stream.js';
import { Mirror, MIRROR_SERVICE, type MirrorOptions } from './mirror.js';

export interface MirrorsOptions extends Omit<MirrorOptions, 'room' | 'onClosed'> {
  rooms: Map<string, Room>;
}

/** Opens a room as a mirror, which keeps it among the `rooms` until it closes. */
export function openMirror({ rooms, ...options }: MirrorsOptions, room: Room): Mirror {
  rooms.set(room.id, room);
  return new Mirror({ ...options, room, onClosed: () => rooms.delete(room.id) });
}

/** Takes what happens on the bus to the rooms that it concerns. */
export function serveMirrors({ bus, rooms }: MirrorsOptions): void {
  const all = () => [...rooms.values()].flatMap(({ mirror }) => mirror ?? []);
  const of = (roomId: string) => rooms.get(roomId)?.mirror;
  /** What a node sent before it knew that the room had closed here counts for nothing. */
  const shared = (roomId: string, nodeId: string) => {
    const mirror = of(roomId);
    return mirror?.hasPeer(nodeId) ? mirror : undefined;
  };

  const handlers: BusHandlers<MirrorApi> = {
    hello: ({ roomId, presence }, from) => of(roomId)?.onHello(presence, from) ?? {},
    presence({ roomId, presence }, from) {
      const mirror = of(roomId);
      if (mirror) mirror.onPresence(presence, from);
      else bus.remote(from, MIRROR_SERVICE, mirrorApi).notify('absent', { roomId });
    },
    absent: ({ roomId }, from) => of(roomId)?.onAbsent(from),
    stream: ({ roomId, record }, from) => shared(roomId, from)?.streams.onRecord(record, from),
    'streams-listed': ({ roomId, streamIds }, from) =>
      of(roomId)?.streams.onListed(streamIds, from),
    'stream-removed': ({ roomId, streamId, epoch }, from) =>
      of(roomId)?.streams.onRemoved(streamId, epoch, from),
    'recordings-released': ({ roomId, streamId }) => of(roomId)?.streams.claimRecordings(streamId),
    speaker: (params, from) => shared(params.roomId, from)?.speaker.follow(params, from),
    'open-link'(params, from) {
      const mirror = shared(params.roomId, from);
      if (!mirror) throw noSuchStream(params.streamId);
      mirror.links.onOpen(params, from);
      return {};
    },
    'close-link': (params) => of(params.roomId)?.links.onClose(params),
    signal: (params) => of(params.roomId)?.links.onSignal(params),
  };

  bus.serve(MIRROR_SERVICE, mirrorApi, handlers);
  bus.on('node-up', ({ nodeId, controller }) => {
    // One that is still starting has no rooms, and says hello when it opens one.
    if (controller) for (const mirror of all()) mirror.hello(nodeId).catch(() => undefined);
  });
  bus.on('node-down', (nodeId) => {
    for (const mirror of all()) mirror.onNodeDown(nodeId);
  });
  bus.on('reconnect', () => {
    for (const mirror of all()) mirror.onReconnect();
  });
}
