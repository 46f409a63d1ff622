#include "media/send_stages.h"

#include <algorithm>

namespace erizo {

// Far from both zero and the middle, where early loss or reordering would leave the receiver with
// the wrong SRTP rollover counter for good.
HeaderRewriter::HeaderRewriter(const TrackConfig& track) : sequences_(1024 + track.ssrc % 8192) {}

bool HeaderRewriter::process(OutgoingPacket& packet) {
  const MediaNote& note = packet.note();
  if (generation_ != note.generation) switchTo(packet);
  if (note.isPadding()) {
    sequences_.leaveOut(note.sequence);
    return false;
  }
  const auto sequence = sequences_.map(note.sequence);
  if (!sequence) return false;

  const bool isNewest = !newest_ || *sequence > newest_->sequence;
  packet.sequence = static_cast<uint16_t>(*sequence);
  packet.timestamp = note.header.timestamp + timestampOffset_;
  packet.vp8 = vp8_.map(note.payload.vp8.counters, isNewest);
  if (isNewest) {
    newest_ = {*sequence, packet.timestamp, packet.source.arrival(),
               note.kind == MediaKind::kAudio || note.header.marker};
  }
  return true;
}

void HeaderRewriter::switchTo(const OutgoingPacket& packet) {
  const MediaNote& note = packet.note();
  source_ = note.header.ssrc;
  generation_ = note.generation;
  // The gap tells the decoder that the frame before it was cut short.
  sequences_.restartAt(note.sequence, newest_ && !newest_->endedFrame ? 1 : 0);
  vp8_.restartAt(note.payload.vp8.counters);
  if (!newest_) return;
  const int64_t elapsed =
      toTicks(packet.source.arrival() - newest_->arrival, packet.track.clockRate);
  timestampOffset_ = newest_->timestamp + static_cast<uint32_t>(std::max<int64_t>(elapsed, 1)) -
                     note.header.timestamp;
}

std::optional<uint32_t> HeaderRewriter::mapTimestamp(uint32_t ssrc, uint32_t timestamp) const {
  if (source_ != ssrc) return std::nullopt;
  return timestamp + timestampOffset_;
}

SenderReport SendReporter::makeReport(NtpTime ntp, uint32_t timestamp, Time now) {
  nextReport_ = nextMultiple(now, kInterval);
  sent_[sentCount_++ % sent_.size()] = {compactNtp(ntp), now};
  return {ntp, stats_.ssrc, timestamp, static_cast<uint32_t>(stats_.packets),
          static_cast<uint32_t>(stats_.bytes)};
}

void SendReporter::onReportBlock(const ReportBlock& block, Time now) {
  stats_.packetsLost = block.totalLost;
  const auto* const sent = std::ranges::find(sent_, block.lastSenderReport, &SentReport::ntp);
  if (block.lastSenderReport == 0 || sent == sent_.end()) return;
  stats_.roundTrip = std::max(0us, now - sent->at - fromCompactDelay(block.delaySinceSenderReport));
}

}  // namespace erizo
