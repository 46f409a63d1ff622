#include "media/receive_reporter.h"

#include <atomic>

namespace erizo {

ReceiveReporter::ReceiveReporter(const TrackConfig& track, uint32_t ssrc)
    : clockRate_(track.clockRate),
      statistics_(track.clockRate),
      totals_{.kind = track.kind(), .ssrc = ssrc} {
  startAfresh();
}

// No two streams share a generation, because subscribers can move between them.
void ReceiveReporter::startAfresh() {
  static std::atomic<uint32_t> last{0};
  generation_ = last.fetch_add(1, std::memory_order_relaxed) + 1;
}

bool ReceiveReporter::process(Packet& packet) {
  auto& note = packet.note<MediaNote>();
  if (note.retransmitted && (note.header.ssrc != totals_.ssrc || totals_.packets == 0))
    return false;
  if (note.header.ssrc != totals_.ssrc) {
    totals_.ssrc = note.header.ssrc;
    totals_.packetsLost += statistics_.lost();
    startAfresh();
    sequences_ = {};
    statistics_ = ReceiveStatistics(clockRate_);
  }
  note.generation = generation_;
  if (note.retransmitted) {
    note.sequence = sequences_.peek(note.header.sequence);
    return true;
  }
  note.sequence = sequences_.unwrap(note.header.sequence);
  statistics_.onPacket(note.sequence, note.header.timestamp, packet.arrival());
  ++totals_.packets;
  totals_.bytes += note.header.payload.size;
  return true;
}

std::optional<SendReportBlock> ReceiveReporter::takeReport(Time now) {
  totals_.bitrate = rate_.sample(totals_.bytes, now);
  auto block = statistics_.takeReport();
  if (!block) return std::nullopt;
  block->ssrc = totals_.ssrc;
  if (clock_.ssrc == totals_.ssrc) block->lastSenderReport = compactNtp(clock_.ntp);
  return SendReportBlock{*block, clock_.arrival};
}

TrackStats ReceiveReporter::stats() const {
  TrackStats stats = totals_;
  stats.packetsLost += statistics_.lost();
  return stats;
}

}  // namespace erizo
