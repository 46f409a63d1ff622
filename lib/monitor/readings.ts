import { Counter, Gauge, Registry } from 'prom-client';
import type { CensusApi, ProcessUsage } from '../protocol/monitor.js';
import type { Result } from '../rpc/api.js';
import type { MediaReading } from './media-poller.js';

/** A field, its metric for this process and for an ErizoJS, and its help. */
const RESOURCES = [
  ['residentBytes', 'process_resident_memory_bytes', 'resident_memory_bytes', 'Resident memory'],
  ['heapBytes', 'nodejs_heap_size_used_bytes', 'heap_used_bytes', 'JavaScript heap in use'],
  ['descriptors', 'process_open_fds', 'open_fds', 'Open file descriptors'],
  ['threads', 'process_threads', 'threads', 'Threads'],
  ['timers', 'nodejs_active_timers', 'active_timers', 'Timers that hold the event loop'],
] as const;

export interface Readings extends MediaReading {
  totals: Result<CensusApi, 'totals'> | undefined;
  own: ProcessUsage;
}

/** The metrics that describe one moment. They are made anew, so no series outlives its subject. */
export function registryOf({ totals, status, usages, own }: Readings): Registry {
  const registry = new Registry();
  const registers = [registry];
  const gauge = (name: string, help: string, ...labelNames: string[]) =>
    new Gauge({ name, help, labelNames, registers });
  const counter = (name: string, help: string, ...labelNames: string[]) =>
    new Counter({ name, help, labelNames, registers });
  const perSlot = (name: string, help: string) => gauge(`erizo_media_${name}`, help, 'slot');

  if (totals) {
    gauge('erizo_rooms', 'Rooms that have clients.').set(totals.rooms);
    gauge('erizo_clients', 'Clients in rooms.').set(totals.clients);
    const streams = gauge('erizo_streams', 'Publications and subscriptions.', 'direction');
    streams.set({ direction: 'published' }, totals.publications);
    streams.set({ direction: 'subscribed' }, totals.subscriptions);
    gauge('erizo_recordings', 'Recordings that have not finished.').set(totals.recordings);
    gauge('erizo_inputs', 'Streams from an external input.').set(totals.inputs);
  }

  const restarts = counter('erizo_media_restarts_total', 'ErizoJS processes lost.', 'cause');
  restarts.inc({ cause: 'exited' }, status.restarts.exited);
  restarts.inc({ cause: 'hung' }, status.restarts.hung);
  restarts.inc({ cause: 'failed-start' }, status.restarts.failedStart);

  const up = perSlot('up', 'Whether the ErizoJS answered for this scrape.');
  const overload = perSlot('overloaded', 'Whether the ErizoJS is too busy for new clients.');
  const connections = perSlot('connections', 'Negotiated connections of the ErizoJS.');
  const busy = gauge('erizo_worker_load_ratio', "A Worker's busy share of time.", 'slot', 'worker');
  for (const { erizoId, slot, load, overloaded } of status.erizos) {
    const usage = usages.get(erizoId);
    up.set({ slot }, usage ? 1 : 0);
    overload.set({ slot }, overloaded ? 1 : 0);
    if (usage) connections.set({ slot }, usage.connections);
    for (const [worker, share] of load.entries()) busy.set({ slot, worker }, share);
  }

  for (const [field, ownName, mediaName, help] of RESOURCES) {
    gauge(ownName, `${help}, in the server's own process.`).set(own[field]);
    const ofMedia = perSlot(mediaName, `${help}, in the ErizoJS.`);
    for (const { erizoId, slot } of status.erizos) {
      const usage = usages.get(erizoId);
      if (usage) ofMedia.set({ slot }, usage.process[field]);
    }
  }
  counter('process_cpu_seconds_total', "CPU time of the server's own process.").inc(own.cpuSeconds);
  gauge('process_start_time_seconds', 'When the process started, in Unix time.').set(
    Math.round(performance.timeOrigin / 1000),
  );
  return registry;
}
