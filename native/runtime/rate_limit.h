#pragma once

#include <cstddef>

#include "runtime/clock.h"

namespace erizo {

// A budget that is renewed a fixed time after its first use.
class RateLimit {
 public:
  constexpr RateLimit(size_t budget, Duration window) : budget_(budget), window_(window) {}

  // What is refused counts too.
  bool admits(Time now, size_t cost = 1) {
    if (now >= windowEnd_) {
      windowEnd_ = now + window_;
      spent_ = 0;
    }
    spent_ += cost;
    return spent_ <= budget_;
  }

  size_t budget() const { return budget_; }

 private:
  size_t budget_;
  Duration window_;
  Time windowEnd_ = kLongAgo;
  size_t spent_ = 0;
};

}  // namespace erizo
