#include "rtp/receive_statistics.h"

#include <cmath>

#include "rtp/sequence.h"

namespace erizo {

void ReceiveStatistics::onPacket(int64_t sequence, uint32_t timestamp, Time arrival) {
  const bool first = received_++ == 0;
  lowest_ = first ? sequence : std::min(lowest_, sequence);
  if (!first && sequence <= highest_) return;
  highest_ = sequence;

  // The packets of one frame share a timestamp but are paced out, which is not jitter.
  if (!first && timestamp == lastTimestamp_) return;
  if (!first) {
    const int64_t deviation = toTicks(arrival - lastArrival_, clockRate_) -
                              wrappedDistance<32>(lastTimestamp_, timestamp);
    jitter_ += (std::abs(static_cast<double>(deviation)) - jitter_) / 16;
  }
  lastTimestamp_ = timestamp;
  lastArrival_ = arrival;
}

std::optional<ReportBlock> ReceiveStatistics::takeReport() {
  if (received_ == receivedAtReport_) return std::nullopt;
  const int64_t expectedSince = expected() - expectedAtReport_;
  const int64_t lostSince = expectedSince - (received_ - receivedAtReport_);
  expectedAtReport_ = expected();
  receivedAtReport_ = received_;
  return ReportBlock{
      .fractionLost = static_cast<uint8_t>(lostSince > 0 ? lostSince * 256 / expectedSince : 0),
      .totalLost = static_cast<int32_t>(std::clamp<int64_t>(lost(), INT32_MIN, INT32_MAX)),
      .highestSequence = static_cast<uint32_t>(highest_),
      .jitter = static_cast<uint32_t>(std::min<double>(jitter_, UINT32_MAX)),
  };
}

}  // namespace erizo
