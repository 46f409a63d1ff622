#pragma once

#include <array>
#include <optional>

#include "media/messages.h"
#include "media/track.h"

namespace erizo {

// Counts what was sent on a track, for sender reports, and reads the subscriber's reports on it.
class SendReporter {
 public:
  static constexpr Duration kInterval = 1s;

  explicit SendReporter(const TrackConfig& track);

  void onSent(size_t payloadSize) {
    ++stats_.packets;
    stats_.bytes += payloadSize;
  }
  void measure(Time now);

  bool reportDue(Time now) const { return now >= nextReport_; }
  // Built on the publisher's clock: ours would add each track's uplink delay to the lip sync.
  SenderReport makeReport(const SourceClock& clock, Time now);
  void onReportBlock(const ReportBlock& block, Time now);

  TrackStats& stats() { return stats_; }
  const TrackStats& stats() const { return stats_; }
  uint64_t takeNewLosses() { return losses_.advance(stats()); }

 private:
  struct SentReport {
    uint32_t ntp = 0;
    Time at;
  };

  TrackStats stats_;
  uint32_t clockRate_;
  Time nextReport_ = kLongAgo;
  Time nextMeasurement_ = kLongAgo;
  RateSampler rate_;
  LossTally losses_;
  // Reports carry the publisher's clock, so the round trip needs our own send times.
  std::array<SentReport, 4> sent_{};
  size_t sentCount_ = 0;
};

}  // namespace erizo
