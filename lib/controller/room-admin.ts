import type { Roles } from '../config/roles.js';
import type { RoomAdminApi, User } from '../protocol/controller.js';
import type { ResidentsApi } from '../protocol/mirror.js';
import type { UserSummary } from '../protocol/room-events.js';
import type { Handlers, Params } from '../rpc/api.js';
import { userOf } from './member.js';
import { permissionsOf } from './permissions.js';
import type { Recordings } from './recordings.js';
import type { Room } from './room.js';
import type { Roster } from './roster.js';
import { noSuchStream, summaryOf, type RoomStream } from './stream.js';

export interface RoomAdminOptions {
  roles: Roles;
  roster: Roster;
  rooms: ReadonlyMap<string, Room>;
  recordings: Recordings;
}

/** What an application does to a room's users, streams and recordings at this node, through Nuve. */
export function roomAdminOf(options: RoomAdminOptions): Handlers<RoomAdminApi> {
  const { roles, roster, rooms, recordings } = options;
  return {
    'list-users': ({ roomId }) => ({
      users: roster.in(roomId).map(({ member }) => listedUserOf(roles, userOf(member))),
    }),
    'list-streams': ({ roomId }) => ({
      streams: announcedIn(rooms.get(roomId)).map(listedStreamOf),
    }),
    'evict-user': async (params) => ({
      count: await roster.evict({ ...params, reason: 'user-deleted' }),
    }),
    'close-room': async (params) => {
      await roster.evict({ ...params, reason: 'room-deleted' });
      return {};
    },
    'start-recording': (params) => startRecording(options, params),
    'stop-recording': ({ roomId, recordingId }) => recordings.stop(roomId, recordingId),
  };
}

export const announcedIn = (room: Room | undefined) =>
  room?.ownStreams.filter(({ isAnnounced }) => isAnnounced) ?? [];

export const listedUserOf = (roles: Roles, { name, role }: UserSummary): User => ({
  name,
  role,
  permissions: { ...permissionsOf(roles, role) },
});

export const listedStreamOf = ({ info, owner }: RoomStream) => ({
  ...summaryOf(info),
  user: userOf(owner),
});

export function startRecording(
  { rooms, recordings }: RoomAdminOptions,
  { roomId, streamId, clientId }: Params<ResidentsApi, 'start-recording'>,
) {
  const room = rooms.get(roomId);
  const stream = room?.find(streamId);
  if (!room || !stream?.isAnnounced || stream.nodeId) throw noSuchStream(streamId);
  return recordings.start(room, stream, clientId);
}
