/**
 * The `candidate` attribute of RFC 8839, section 5.1. sdp-transform reads it too, but checks no
 * range and loses extensions, among them the `ufrag` that tells generations apart.
 */
export interface IceCandidate {
  foundation: string;
  component: number;
  /** In lower case, as are `type` and `tcpType`. */
  protocol: string;
  priority: number;
  /** An IP address or a host name. */
  address: string;
  port: number;
  type: string;
  relatedAddress?: string;
  relatedPort?: number;
  tcpType?: string;
  /** Every other name and value, in order. */
  extensions: [name: string, value: string][];
}

const TOKEN = /^[\w.!%*+`'~-]+$/;
const ADDRESS = /^[a-z\d.:-]{1,255}$/i;
const MAX_PORT = 0xffff;

/** Takes the attribute with or without `a=`. Throws a SyntaxError that names the faulty field. */
export function parseCandidate(line: string): IceCandidate {
  const body = /^(?:a=)?candidate:([ -~]*)$/i.exec(line.trim())?.[1];
  const [foundation, component, protocol, priority, address, port, typ, type, ...rest] = text(
    'line',
    body,
    /./,
  ).split(/ +/);
  text('"typ"', typ, /^typ$/i);
  const candidate: IceCandidate = {
    foundation: text('foundation', foundation, /^[a-z\d+/]{1,32}$/i),
    component: number('component', component, 1, 256),
    protocol: text('protocol', protocol, TOKEN).toLowerCase(),
    priority: number('priority', priority, 1, 2 ** 32 - 1),
    address: text('address', address, ADDRESS),
    port: number('port', port, 0, MAX_PORT),
    type: text('type', type, TOKEN).toLowerCase(),
    extensions: [],
  };
  for (let index = 0; index < rest.length; index += 2) {
    // The grammar allows an empty value, which the last extension then loses to trimming.
    addAttribute(candidate, text('extension', rest[index], TOKEN), rest[index + 1] ?? '');
  }
  return candidate;
}

export function formatCandidate(candidate: IceCandidate): string {
  const { foundation, component, protocol, priority, address, port, type } = candidate;
  const optional = [
    ['raddr', candidate.relatedAddress],
    ['rport', candidate.relatedPort],
    ['tcptype', candidate.tcpType],
  ].filter(([, value]) => value !== undefined);
  const fields = [foundation, component, protocol, priority, address, port, 'typ', type];
  return `candidate:${[...fields, ...optional.flat(), ...candidate.extensions.flat()].join(' ')}`;
}

function addAttribute(candidate: IceCandidate, name: string, value: string): void {
  switch (name.toLowerCase()) {
    case 'raddr':
      candidate.relatedAddress = text('raddr', value, ADDRESS);
      break;
    case 'rport':
      candidate.relatedPort = number('rport', value, 0, MAX_PORT);
      break;
    case 'tcptype':
      candidate.tcpType = text('tcptype', value, TOKEN).toLowerCase();
      break;
    default:
      candidate.extensions.push([name, value]);
  }
}

function text(field: string, value: string | undefined, pattern: RegExp): string {
  if (value === undefined || !pattern.test(value)) throw malformed(field);
  return value;
}

function number(field: string, digits: string | undefined, min: number, max: number): number {
  const value = Number(text(field, digits, /^\d{1,10}$/));
  if (value < min || value > max) throw malformed(field);
  return value;
}

function malformed(field: string): SyntaxError {
  return new SyntaxError(`The candidate's ${field} is malformed`);
}
