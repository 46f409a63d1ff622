import { Counter, Histogram, type Registry } from 'prom-client';
import type { ErrorCode } from '../protocol/errors.js';
import { RECOVERIES, type MonitorEventsApi } from '../protocol/monitor.js';
import type { Handlers } from '../rpc/api.js';
import type { Growth } from './media-poller.js';

/** A client can put any code in a message, and a label's values must be few. */
const CODES: Record<ErrorCode | 'other', true> = {
  'bad-request': true,
  'unsupported-version': true,
  unauthorized: true,
  'not-found': true,
  conflict: true,
  limit: true,
  'no-common-codec': true,
  'connection-failed': true,
  unavailable: true,
  timeout: true,
  closed: true,
  internal: true,
  other: true,
};

const CONNECT_BUCKETS = [0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30];

/** `droppedQueueFull` gives `queue-full`. */
function dropReasonOf(counter: string): string | undefined {
  const reason = /^dropped(\w+)$/.exec(counter)?.[1];
  return reason?.replace(/\B(?=[A-Z])/g, '-').toLowerCase();
}

/** The metrics that add up events as they are reported. */
export function createTallies(registry: Registry) {
  const registers = [registry];
  const counter = (name: string, help: string, ...labelNames: string[]) =>
    new Counter({ name: `erizo_${name}_total`, help, labelNames, registers });

  const lost = counter('lost_packets', 'RTP packets lost on the network.', 'direction');
  const ofCore: Partial<Record<string, { inc: (amount: number) => void }>> = {
    datagramsReceived: counter('received_packets', 'Packets read from the media ports.'),
    datagramsSent: counter('sent_packets', 'Packets written to the media ports.'),
    bytesReceived: counter('received_bytes', 'Bytes read from the media ports.'),
    bytesSent: counter('sent_bytes', 'Bytes written to the media ports.'),
    lostUplink: lost.labels('uplink'),
    lostDownlink: lost.labels('downlink'),
    tcpRefusals: counter('tcp_refusals', 'ICE-TCP connections that the server turned away.'),
    errors: counter('worker_errors', 'Exceptions that a Worker survived.'),
  };
  const dropped = counter('dropped_packets', 'Packets that the server discarded.', 'reason');
  const cpu = counter('media_cpu_seconds', 'CPU time of all ErizoJS processes.');
  const refusals = counter('refusals', 'Signalling messages that got an error.', 'code');
  const recoveries = counter('recoveries', 'Repairs that clients made to their calls.', 'kind');
  const failures = counter('recording_failures', 'Recordings that an error ended.');
  const connectTime = new Histogram({
    name: 'erizo_connect_duration_seconds',
    help: "Time from a connection's first negotiation to the end of its DTLS handshake.",
    buckets: CONNECT_BUCKETS,
    registers,
  });

  // A series that began at 1 would hide its first event from rate().
  for (const code of Object.keys(CODES)) refusals.inc({ code }, 0);
  for (const kind of RECOVERIES) recoveries.inc({ kind }, 0);

  const handlers: Handlers<MonitorEventsApi> = {
    refused({ code }) {
      refusals.inc({ code: Object.hasOwn(CODES, code) ? code : 'other' });
    },
    'recording-failed'() {
      failures.inc();
    },
    recovered({ kind }) {
      recoveries.inc({ kind });
    },
  };

  function add({ counters, cpuSeconds, connectSeconds }: Growth): void {
    for (const [name, amount] of Object.entries(counters)) {
      const reason = dropReasonOf(name);
      if (reason) dropped.inc({ reason }, amount);
      else ofCore[name]?.inc(amount);
    }
    cpu.inc(cpuSeconds);
    for (const seconds of connectSeconds) connectTime.observe(seconds);
  }

  return { handlers, add };
}
