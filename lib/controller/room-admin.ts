import type { RoomAdminApi } from '../protocol/controller.js';
import type { Handlers } from '../rpc/api.js';
import { userOf } from './member.js';
import type { Recordings } from './recordings.js';
import type { Room } from './room.js';
import type { Roster } from './roster.js';
import { noSuchStream, summaryOf } from './stream.js';

/** What an application does to a room's users, streams and recordings, through Nuve. */
export function roomAdminOf(
  roster: Roster,
  rooms: ReadonlyMap<string, Room>,
  recordings: Recordings,
): Handlers<RoomAdminApi> {
  return {
    ...roster.handlers,

    'list-streams': ({ roomId }) => ({
      streams: (rooms.get(roomId)?.streams ?? [])
        .filter(({ isAnnounced }) => isAnnounced)
        .map(({ info, owner }) => ({
          ...summaryOf(info),
          user: userOf(owner),
        })),
    }),

    'start-recording'({ roomId, streamId }) {
      const room = rooms.get(roomId);
      const stream = room?.find(streamId);
      if (!room || !stream?.isAnnounced) throw noSuchStream(streamId);
      return recordings.start(room, stream);
    },

    'stop-recording': ({ roomId, recordingId }) => recordings.stop(roomId, recordingId),
  };
}
