#pragma once

#include <optional>

#include "rtp/rtcp.h"

namespace erizo {

// Loss and jitter of one SSRC, as RFC 3550 defines them for receiver reports.
class ReceiveStatistics {
 public:
  explicit ReceiveStatistics(uint32_t clockRate) : clockRate_(clockRate) {}

  void onPacket(int64_t sequence, uint32_t timestamp, Time arrival);

  // Covers the time since the last call; empty if nothing came in it. The caller adds the SSRC and
  // the sender report's timing.
  std::optional<ReportBlock> takeReport();

  int64_t lost() const { return expected() - received_; }

 private:
  int64_t expected() const { return highest_ - lowest_ + 1; }

  uint32_t clockRate_;
  int64_t lowest_ = 0;
  int64_t highest_ = -1;
  int64_t received_ = 0;
  int64_t expectedAtReport_ = 0;
  int64_t receivedAtReport_ = 0;
  uint32_t lastTimestamp_ = 0;
  Time lastArrival_;
  double jitter_ = 0;
};

}  // namespace erizo
