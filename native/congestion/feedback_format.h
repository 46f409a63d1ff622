#pragma once

#include <cstddef>
#include <cstdint>

#include "runtime/clock.h"

// The feedback message of draft-holmer-rmcat-transport-wide-cc-extensions-01, section 3.1.
namespace erizo::feedback_format {

inline constexpr size_t kHeaderSize = 8;
inline constexpr Duration kTick = 250us;
inline constexpr int64_t kTicksPerReference = 256;

// A packet's status is also the size of its delta.
enum Status : uint8_t { kNotReceived, kSmallDelta, kLargeDelta, kReserved };

inline constexpr uint16_t kVectorFlag = 0x8000;
inline constexpr uint16_t kTwoBitFlag = 0x4000;
inline constexpr int kVectorBits = 14;
inline constexpr int kRunBits = 13;
inline constexpr int kMaxRun = (1 << kRunBits) - 1;

}  // namespace erizo::feedback_format
