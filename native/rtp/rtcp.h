#pragma once

#include <cstddef>
#include <cstdint>

#include "rtp/rtp_time.h"

namespace erizo {

enum class RtcpType : uint8_t {
  kSenderReport = 200,
  kReceiverReport = 201,
  kSourceDescription = 202,
  kTransportFeedback = 205,
  kPayloadFeedback = 206,
};

// The formats of the two feedback types.
inline constexpr uint8_t kNackFormat = 1;
inline constexpr uint8_t kTransportWideFormat = 15;
inline constexpr uint8_t kPliFormat = 1;
inline constexpr uint8_t kFirFormat = 4;
inline constexpr uint8_t kRembFormat = 15;

inline constexpr size_t kRtcpHeaderSize = 4;
inline constexpr size_t kSenderInfoSize = 24;
inline constexpr size_t kReportBlockSize = 24;

struct SenderReport {
  NtpTime ntp = 0;
  uint32_t ssrc = 0;
  uint32_t timestamp = 0;
  uint32_t packets = 0;
  uint32_t bytes = 0;

  bool operator==(const SenderReport&) const = default;
};

// A missing packet, and a bit for each of the 16 after it.
struct NackItem {
  uint16_t first = 0;
  uint16_t following = 0;

  // False if it is out of reach.
  bool add(uint16_t sequence) {
    const auto distance = static_cast<uint16_t>(sequence - first - 1);
    if (distance >= 16) return false;
    following |= 1U << distance;
    return true;
  }
};

struct ReportBlock {
  uint32_t ssrc = 0;
  uint8_t fractionLost = 0;
  int32_t totalLost = 0;
  uint32_t highestSequence = 0;
  uint32_t jitter = 0;
  uint32_t lastSenderReport = 0;
  uint32_t delaySinceSenderReport = 0;

  bool operator==(const ReportBlock&) const = default;
};

}  // namespace erizo
