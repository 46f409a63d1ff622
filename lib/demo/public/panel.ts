import { create, element } from './dom.js';
import { labelOf, type Room } from './erizo.js';

type Connection = ReturnType<Room['getConnections']>[number];
type Carried = Connection['streams'][number];

const plural = (count: number, noun: string) => `${String(count)} ${noun}${count === 1 ? '' : 's'}`;

function describeStream(room: Room, { id, direction, mids }: Carried): HTMLElement {
  const sending = direction === 'send';
  const stream = (sending ? room.localStreams : room.remoteStreams).get(id);
  return create(
    'li',
    create('bdi', stream ? labelOf(stream) : 'A stream that is ending'),
    create('small', `${sending ? '↑ Sending' : '↓ Receiving'} on mid ${mids.join(', ')}`),
  );
}

function describeConnection(room: Room, { state, streams }: Connection): HTMLElement {
  const heading = create('p', `RTCPeerConnection: ${state}`);
  heading.dataset.state = state;
  return create(
    'section',
    heading,
    create('ul', ...streams.map((each) => describeStream(room, each))),
  );
}

/** Shows the room's connections, normally one, and the streams that each carries. */
export function drawPanel(room: Room): void {
  const connections = room.getConnections();
  const streams = connections.flatMap((connection) => connection.streams);
  element('#panel-summary').textContent =
    `${plural(connections.length, 'connection')}, ${plural(streams.length, 'stream')}`;

  // Redrawing what has not changed would lose a screen reader's place, and any selection.
  const shown = element('#panel-connections');
  const fresh = create('div', ...connections.map((each) => describeConnection(room, each)));
  if (fresh.textContent !== shown.textContent) shown.replaceChildren(fresh);
}
