import type { Room } from './erizo.js';

/** The fields in use, of `inbound-rtp` and `outbound-rtp` alike. */
interface RtpStats extends RTCStats {
  mid?: string;
  bytesSent?: number;
  bytesReceived?: number;
  frameHeight?: number;
}

export interface Traffic {
  /** In bit/s, of audio and video together. */
  bitrate: number;
  /** Of each video encoding that is flowing, smallest first. */
  heights: number[];
}

/** Measures what each stream carries from one call to the next, by the browser's own counters. */
export class TrafficMeter {
  #previous = new Map<string, RtpStats>();

  /** By stream id. */
  async measure(room: Room): Promise<Map<number, Traffic>> {
    const traffic = new Map<number, Traffic>();
    const current = new Map<string, RtpStats>();
    for (const { id: connectionId, peerConnection, streams } of room.getConnections()) {
      const report = await peerConnection.getStats();
      report.forEach((stats: RtpStats) => {
        if (stats.type !== 'inbound-rtp' && stats.type !== 'outbound-rtp') return;
        const key = `${connectionId} ${stats.id}`;
        current.set(key, stats);
        const stream = streams.find(({ mids }) => mids.includes(stats.mid ?? ''));
        if (!stream) return;
        const sum = traffic.get(stream.id) ?? { bitrate: 0, heights: [] };
        const bitrate = bitrateBetween(this.#previous.get(key) ?? stats, stats);
        sum.bitrate += bitrate;
        if (bitrate > 0 && stats.frameHeight) sum.heights.push(stats.frameHeight);
        sum.heights.sort((a, b) => a - b);
        traffic.set(stream.id, sum);
      });
    }
    this.#previous = current;
    return traffic;
  }
}

function bitrateBetween(before: RtpStats, after: RtpStats): number {
  const bytesOf = (stats: RtpStats) => stats.bytesSent ?? stats.bytesReceived ?? 0;
  const seconds = (after.timestamp - before.timestamp) / 1000;
  return seconds > 0 ? Math.max(0, (8 * (bytesOf(after) - bytesOf(before))) / seconds) : 0;
}
