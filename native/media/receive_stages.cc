#include "media/receive_stages.h"

namespace erizo {

ReceiveReporter::ReceiveReporter(const TrackConfig& track)
    : clockRate_(track.clockRate),
      statistics_(track.clockRate),
      totals_{.kind = track.kind(), .ssrc = track.ssrc} {}

bool ReceiveReporter::process(Packet& packet) {
  auto& note = packet.note<MediaNote>();
  if (note.header.ssrc != totals_.ssrc) {
    totals_.ssrc = note.header.ssrc;
    totals_.packetsLost += statistics_.lost();
    ++generation_;
    sequences_ = {};
    statistics_ = ReceiveStatistics(clockRate_);
  }
  note.generation = generation_;
  note.sequence = sequences_.unwrap(note.header.sequence);
  statistics_.onPacket(note.sequence, note.header.timestamp, packet.arrival());
  ++totals_.packets;
  totals_.bytes += note.header.payload.size;
  return true;
}

std::optional<SendReportBlock> ReceiveReporter::takeReport() {
  auto block = statistics_.takeReport();
  if (!block) return std::nullopt;
  block->ssrc = ssrc();
  if (clock_.ssrc == ssrc()) block->lastSenderReport = compactNtp(clock_.ntp);
  return SendReportBlock{*block, clock_.arrival};
}

TrackStats ReceiveReporter::stats() const {
  TrackStats stats = totals_;
  stats.packetsLost += statistics_.lost();
  return stats;
}

bool PayloadInspector::process(Packet& packet) {
  auto& note = packet.note<MediaNote>();
  // Padding goes on, so that each subscriber can close the gap that it leaves.
  if (note.isPadding()) return true;
  const auto payload = inspectPayload(codec_, note.header.payload.of(packet.bytes()));
  if (!payload) {
    counters_->add(Counter::kDroppedBadPayload);
    return false;
  }
  note.payload = *payload;
  return true;
}

bool KeyframeRequester::process(Packet& packet) {
  if (packet.note<MediaNote>().payload.entryPoint) attemptsLeft_ = 0;
  return true;
}

void KeyframeRequester::onRequestSent(Time now) {
  lastRequest_ = now;
  --attemptsLeft_;
  ++requestsSent_;
}

}  // namespace erizo
