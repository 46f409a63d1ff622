import { ErizoError } from '../protocol/errors.js';
import { PAGE_SIZE, type CensusApi, type RoomSummary } from '../protocol/monitor.js';
import type { Handlers } from '../rpc/api.js';
import type { Recordings } from './recordings.js';
import type { Room } from './room.js';

/** Answers the monitor's questions about the rooms that have clients. */
export function censusOf(
  rooms: ReadonlyMap<string, Room>,
  recordings: Recordings,
): Handlers<CensusApi> {
  // In a cluster a room stays open for a moment after its last client here.
  const occupied = () => [...rooms.values()].filter(({ members }) => members.size > 0);
  return {
    totals() {
      const totals = {
        rooms: occupied().length,
        clients: 0,
        publications: 0,
        subscriptions: 0,
        inputs: 0,
      };
      for (const room of rooms.values()) {
        const { clients, publications, subscriptions } = summaryOf(room);
        totals.clients += clients;
        totals.publications += publications;
        totals.subscriptions += subscriptions;
        totals.inputs += room.ownStreams.filter(({ source }) => source).length;
      }
      return { ...totals, recordings: recordings.count };
    },

    rooms: ({ offset }) => ({
      rooms: pageOf(occupied(), offset).map(summaryOf),
    }),

    room({ roomId, offset }) {
      const room = rooms.get(roomId);
      if (!room?.members.size) throw new ErizoError('not-found', 'Nobody is in this room');
      const unrouted = room.ownStreams.filter(({ route }) => !route);
      const clients = pageOf(room.members, offset).map(({ id, username, role }) => ({
        id,
        name: username,
        role,
        unrouted: unrouted.filter(({ owner }) => owner.id === id).length,
      }));
      return { room: summaryOf(room), clients, erizoIds: [...room.erizoIds] };
    },
  };
}

function pageOf<Item>(items: Iterable<Item>, offset: number): Item[] {
  return [...items].slice(offset, offset + PAGE_SIZE);
}

function summaryOf(room: Room): RoomSummary {
  const { streams } = room;
  return {
    id: room.id,
    name: room.options.name,
    p2p: room.isPeerToPeer,
    clients: room.members.size,
    publications: streams.filter(({ nodeId }) => !nodeId).length,
    subscriptions: streams.reduce((sum, { subscriptions }) => sum + subscriptions.size, 0),
  };
}
