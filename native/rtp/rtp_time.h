#pragma once

#include <cstdint>

#include "runtime/clock.h"

namespace erizo {

// Seconds since 1900, as 32.32 fixed point.
using NtpTime = uint64_t;

inline constexpr int64_t kMicrosecondsPerSecond = 1'000'000;

// Whole seconds are scaled apart, so that years of uptime do not overflow.
constexpr int64_t toTicks(Duration duration, int64_t ticksPerSecond) {
  return duration.count() / kMicrosecondsPerSecond * ticksPerSecond +
         duration.count() % kMicrosecondsPerSecond * ticksPerSecond / kMicrosecondsPerSecond;
}

constexpr NtpTime advanceNtp(NtpTime time, Duration elapsed) {
  return time + static_cast<NtpTime>(toTicks(elapsed, int64_t{1} << 32));
}

constexpr Duration ntpDistance(NtpTime from, NtpTime to) {
  // In units of 1/65536 s first, so that no distance overflows.
  const int64_t distance = static_cast<int64_t>(to - from) >> 16;
  return Duration{(distance >> 16) * kMicrosecondsPerSecond +
                  ((distance & 0xffff) * kMicrosecondsPerSecond >> 16)};
}

// Reports carry times and delays as 16.16 fixed point.
constexpr uint32_t compactNtp(NtpTime time) { return static_cast<uint32_t>(time >> 16); }

constexpr uint32_t toCompactDelay(Duration delay) {
  return static_cast<uint32_t>(toTicks(delay, 1 << 16));
}

constexpr Duration fromCompactDelay(uint32_t delay) {
  return Duration{int64_t{delay} * kMicrosecondsPerSecond >> 16};
}

}  // namespace erizo
