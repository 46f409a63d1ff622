#pragma once

#include <optional>

#include "media/media_packet.h"
#include "media/messages.h"
#include "rtp/receive_statistics.h"
#include "rtp/sequence.h"

namespace erizo {

// The first stage of every published encoding. It widens sequence numbers, and counts what receiver
// reports tell the publisher: the loss before any repair.
class ReceiveReporter {
 public:
  ReceiveReporter(const TrackConfig& track, uint32_t ssrc);

  bool process(Packet& packet);
  void onSourceClock(const SourceClock& clock) { clock_ = clock; }
  std::optional<SendReportBlock> takeReport(Time now);
  // Makes subscribers treat what follows as a new source.
  void startAfresh();

  uint32_t generation() const { return generation_; }
  TrackStats& totals() { return totals_; }
  TrackStats stats() const;
  uint64_t takeNewLosses() { return losses_.advance(stats()); }

 private:
  uint32_t clockRate_;
  uint32_t generation_ = 0;
  Unwrapper<16> sequences_;
  ReceiveStatistics statistics_;
  SourceClock clock_;
  RateSampler rate_;
  TrackStats totals_;
  LossTally losses_;
};

}  // namespace erizo
