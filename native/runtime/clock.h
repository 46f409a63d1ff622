#pragma once

#include <chrono>

namespace erizo {

using namespace std::chrono_literals;

using Duration = std::chrono::microseconds;
using Time = std::chrono::time_point<std::chrono::steady_clock, Duration>;

// Before and after any real time, yet safe to subtract from one.
inline constexpr Time kLongAgo{-24h * 365 * 100};
inline constexpr Time kNever{24h * 365 * 1000};

// Periodic work that is aligned to its period shares one wake-up.
constexpr Time nextMultiple(Time now, Duration period) {
  return Time{(now.time_since_epoch() / period + 1) * period};
}

}  // namespace erizo
