import { create, element } from './dom.js';
import { labelOf, type Room } from './erizo.js';
import type { Traffic } from './traffic.js';

type Connection = ReturnType<Room['getConnections']>[number];
type Carried = Connection['streams'][number];

const PAUSES = {
  bandwidth: 'paused for bandwidth',
  hidden: 'paused while out of sight',
  muted: 'video muted',
  publisher: 'no video sent',
};

let drawnLayout = '';

const plural = (count: number, noun: string) => `${String(count)} ${noun}${count === 1 ? '' : 's'}`;

function describeStream(room: Room, { id, direction, mids }: Carried): HTMLElement {
  const sending = direction === 'send';
  const stream = (sending ? room.localStreams : room.remoteStreams).get(id);
  const traffic = create('small');
  traffic.dataset.stream = String(id);
  return create(
    'li',
    create('bdi', stream ? labelOf(stream) : 'A stream that is ending'),
    create('small', `${sending ? '↑ Sending' : '↓ Receiving'} on mid ${mids.join(', ')}`),
    traffic,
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
  if (fresh.innerHTML === drawnLayout) return;
  drawnLayout = fresh.innerHTML;
  shown.replaceChildren(fresh);
}

/** Fills in the layer and bitrate of each stream that `drawPanel` has listed. */
export function drawTraffic(room: Room, traffic: Map<number, Traffic>): void {
  for (const line of element('#panel-connections').querySelectorAll<HTMLElement>('[data-stream]')) {
    const id = Number(line.dataset.stream);
    const { bitrate = 0, heights = [] } = traffic.get(id) ?? {};
    const { layer, pausedBy } = room.remoteStreams.get(id) ?? {};
    line.textContent = [
      pausedBy && PAUSES[pausedBy],
      layer && `layer S${String(layer.spatial)}T${String(layer.temporal)}`,
      heights.map((height) => `${String(height)}p`).join(' + '),
      `${(bitrate / 1000).toFixed(0)} kbit/s`,
    ]
      .filter(Boolean)
      .join(' · ');
  }
}
