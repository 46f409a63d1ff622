#include "media/send_reporter.h"

#include <algorithm>

namespace erizo {

SendReporter::SendReporter(const TrackConfig& track)
    : stats_{.kind = track.kind(), .ssrc = track.encodings.at(0).ssrc},
      clockRate_(track.clockRate) {}

void SendReporter::measure(Time now) {
  if (now < nextMeasurement_) return;
  nextMeasurement_ = nextMultiple(now, kInterval);
  stats_.bitrate = rate_.sample(stats_.bytes, now);
}

SenderReport SendReporter::makeReport(const SourceClock& clock, Time now) {
  const Duration age = now - clock.arrival;
  const NtpTime ntp = advanceNtp(clock.ntp, age);
  nextReport_ = nextMultiple(now, kInterval);
  sent_[sentCount_++ % sent_.size()] = {compactNtp(ntp), now};
  return {ntp, stats_.ssrc, clock.timestamp + static_cast<uint32_t>(toTicks(age, clockRate_)),
          static_cast<uint32_t>(stats_.packets), static_cast<uint32_t>(stats_.bytes)};
}

void SendReporter::onReportBlock(const ReportBlock& block, Time now) {
  stats_.packetsLost = block.totalLost;
  const auto* const sent = std::ranges::find(sent_, block.lastSenderReport, &SentReport::ntp);
  if (block.lastSenderReport == 0 || sent == sent_.end()) return;
  stats_.roundTrip = std::max(0us, now - sent->at - fromCompactDelay(block.delaySinceSenderReport));
}

}  // namespace erizo
