#pragma once

#include <cstdint>

#include "runtime/clock.h"

namespace erizo {

// In bit/s.
using Bitrate = int64_t;

// The range of every estimate.
inline constexpr Bitrate kMinEstimate = 50'000;
inline constexpr Bitrate kMaxEstimate = 200'000'000;

constexpr Bitrate rateOf(int64_t bytes, Duration span) { return bytes * 8'000'000 / span.count(); }

constexpr int64_t bytesIn(Duration span, Bitrate rate) { return rate * span.count() / 8'000'000; }

constexpr Duration timeFor(int64_t bytes, Bitrate rate) {
  return Duration{bytes * 8'000'000 / rate};
}

constexpr Bitrate scaled(Bitrate rate, double factor) {
  return static_cast<Bitrate>(static_cast<double>(rate) * factor);
}

constexpr double inSeconds(Duration span) { return std::chrono::duration<double>(span).count(); }

}  // namespace erizo
