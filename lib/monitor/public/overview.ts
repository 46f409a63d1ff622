import type { RoomSummary } from '../../protocol/monitor.js';
import type { Overview } from '../views.js';
import { fill, fromTemplate, listIn, select, textPart, type Part } from './parts.js';
import { linkTo } from './place.js';
import { asPercent } from './units.js';

function roomRow(): Part<RoomSummary> {
  const root = fromTemplate('room-row');
  return {
    root,
    show({ id, name, clients, publications, subscriptions }) {
      fill(root, { name, clients, publications, subscriptions });
      select('a', root).setAttribute('href', linkTo({ roomId: id, offset: 0 }));
    },
  };
}

const erizoRow = textPart('erizo-row', (erizo: Overview['erizos'][number]) => ({
  slot: erizo.slot,
  port: erizo.port,
  rooms: erizo.rooms,
  load: erizo.load.map(asPercent).join(' '),
  warning: erizo.overloaded ? 'overloaded' : '',
}));

export function overviewPart(): Part<Overview> {
  const root = fromTemplate('overview');
  const roomRows = listIn(select('.rooms', root), ({ id }) => id, roomRow);
  const erizoRows = listIn(select('.erizos', root), ({ erizoId }) => erizoId, erizoRow);
  return {
    root,
    show({ totals, rooms, erizos }) {
      const { clients, publications, subscriptions } = totals;
      const note = totals.rooms === 0 ? 'No room has clients.' : '';
      fill(root, { rooms: totals.rooms, clients, publications, subscriptions, note });
      roomRows.show(rooms);
      erizoRows.show(erizos);
    },
  };
}
