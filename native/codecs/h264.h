#pragma once

#include <optional>

#include "codecs/payload_info.h"
#include "runtime/bytes.h"

namespace erizo {
namespace h264 {

inline constexpr uint8_t kAggregation = 24;  // STAP-A
inline constexpr uint8_t kFragment = 28;     // FU-A

inline uint8_t unitType(uint8_t header) { return header & 0x1f; }

}  // namespace h264

// RFC 6184, in packetization modes 0 and 1. A keyframe starts at its sequence parameter set:
// waiting for the IDR slice would lose the parameter sets.
std::optional<PayloadInfo> parseH264(Bytes payload);
// Whether the first unit is a picture parameter set.
bool startsWithPictureParameters(Bytes payload);

}  // namespace erizo
