import type { ConnectionView, StreamView } from '../../protocol/monitor.js';
import type { ClientView, RoomView } from '../views.js';
import { fill, fromTemplate, listIn, select, textPart, type Part } from './parts.js';
import { Plot } from './plot.js';
import { asBitrate, asPercent, counted } from './units.js';

const andMore = (count: number, noun: string) =>
  count > 0 ? `And ${counted(count, `more ${noun}`)}.` : '';

const streamRow = textPart('stream-row', (stream: StreamView) => ({
  direction: stream.direction,
  id: stream.streamId,
  kinds: stream.kinds.join(', '),
  bitrate: asBitrate(stream.bitrate),
  lost: stream.packetsLost,
}));

function connectionPart(): Part<ConnectionView> {
  const root = fromTemplate('connection');
  const bitrate = new Plot(select('.bitrate', root), { format: asBitrate, leastTop: 100_000 });
  const loss = new Plot(select('.loss', root), { format: asPercent, leastTop: 0.05 });
  const keyOf = ({ direction, streamId }: StreamView) => `${direction} ${String(streamId)}`;
  const rows = listIn(select('tbody', root), keyOf, streamRow);
  return {
    root,
    show(connection) {
      const { uplinkBitrate, downlinkBitrate, uplinkLoss, downlinkLoss, streams } = connection;
      const unlisted = connection.streamCount - streams.length;
      // The server measures a link by what it sends there. Until then it has only its defaults.
      const isMeasured = unlisted > 0 || streams.some((it) => it.direction === 'subscribed');
      fill(root, {
        state: connection.state,
        address: connection.path ?? 'none yet',
        roundTrip: isMeasured ? `${connection.roundTripMs.toFixed(0)} ms` : 'unknown',
        estimate: isMeasured ? asBitrate(connection.estimate) : 'unknown',
        uplinkBitrate: `up ${asBitrate(uplinkBitrate)}`,
        downlinkBitrate: `down ${asBitrate(downlinkBitrate)}`,
        uplinkLoss: `up ${asPercent(uplinkLoss)}`,
        downlinkLoss: `down ${asPercent(downlinkLoss)}`,
        note: andMore(unlisted, 'stream'),
      });
      bitrate.add(uplinkBitrate, downlinkBitrate);
      loss.add(uplinkLoss, downlinkLoss);
      rows.show(streams);
    },
    close() {
      bitrate.close();
      loss.close();
    },
  };
}

function clientPart(): Part<ClientView> {
  const root = fromTemplate('client');
  const list = listIn(select('.connections', root), ({ id }) => id, connectionPart);
  return {
    root,
    show({ id, name, role, unrouted, connections, connectionCount }) {
      const remarks = [
        connectionCount === 0 && 'No media connection to the server.',
        andMore(connectionCount - connections.length, 'connection'),
        unrouted > 0 && `Publishes ${counted(unrouted, 'stream')} with no media on the server.`,
      ];
      fill(root, { id, name, role, remark: remarks.filter(Boolean).join(' ') });
      list.show(connections);
    },
    close: list.close,
  };
}

export function roomPart(): Part<RoomView> {
  const root = fromTemplate('room');
  const list = listIn(select('.clients', root), ({ id }) => id, clientPart);
  return {
    root,
    show({ room, clients, silentErizos }) {
      const facts = [
        counted(room.clients, 'client'),
        counted(room.publications, 'publication'),
        counted(room.subscriptions, 'subscription'),
        room.p2p && 'peer to peer',
        `id ${room.id}`,
      ];
      const silence = `${String(silentErizos)} ErizoJS did not answer, so connections are missing.`;
      fill(root, {
        name: room.name,
        summary: facts.filter(Boolean).join(' · '),
        warning: silentErizos > 0 ? silence : '',
      });
      list.show(clients);
    },
    close: list.close,
  };
}
