import { Link } from '../../../../lib/controller/resumptions.ts';
import {
  CLOSE_TO_RESUME,
  CLOSED_ABRUPTLY,
  readLinkFrame,
} from '../../../../lib/protocol/resume.ts';

/** Delivers in order, each message after a delay of its own. */
export function createWire(delay) {
  let lastArrival = 0;
  return (deliver) => {
    lastArrival = Math.max(lastArrival, Date.now() + delay());
    setTimeout(deliver, lastArrival - Date.now());
  };
}

/** A socket to `server`, which is down without `resumptions` and passes nothing while `isSilent`. */
export function openSocket(server, url, network, delay) {
  const [toServer, toClient] = [createWire(delay), createWire(delay)].map(
    (wire) => (deliver) => wire(() => server.isSilent || deliver()),
  );
  const { controller, log, resumptions } = server;
  let link;
  let isCut = false;
  const dispatch = (type, fields) => socket.dispatchEvent(Object.assign(new Event(type), fields));
  const fire = (type, fields) => toClient(() => isCut || dispatch(type, fields));
  const line = {
    send: (data) => fire('message', { data }),
    close: (reason) => fire('close', { code: 1008, reason }),
    setPaused: () => undefined,
    cut: () => {
      isCut = true;
      toServer(() => link?.onClosed(line, false));
      toClient(() => dispatch('close', { code: CLOSED_ABRUPTLY }));
    },
  };
  const receive = (text) => {
    const frame = readLinkFrame(text);
    if (frame?.resume) {
      const outcome = resumptions.resume(frame.resume.key, frame.resume.received, line);
      if (typeof outcome === 'string') line.close(outcome);
      else link = outcome;
    } else if (frame) {
      link?.acknowledge(frame.ack);
    } else {
      network.sent.push(JSON.parse(text));
      (link ??= new Link(line, { controller, resumptions, log })).receive(line, text);
    }
  };
  const socket = Object.assign(new EventTarget(), {
    url,
    send: (text) => toServer(() => isCut || receive(text)),
    close: (code) => toServer(() => isCut || link?.onClosed(line, code !== CLOSE_TO_RESUME)),
  });
  network.cut = socket.cut = line.cut;
  // The session lives on in the server, as when only the client has given it up.
  network.refuseResume = () => line.close('Planned');
  if (resumptions && !network.isOffline) fire('open');
  else line.cut();
  return socket;
}
