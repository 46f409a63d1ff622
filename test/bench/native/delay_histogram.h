#pragma once

#include <algorithm>
#include <cstdint>
#include <vector>

#include "runtime/clock.h"

namespace erizo::load {

class DelayHistogram {
 public:
  static constexpr Duration kStep = 10us;
  // Longer delays count as this long.
  static constexpr Duration kLongest = 10s;

  void add(Duration delay) {
    ++counts_[(std::clamp(delay, 0us, kLongest) + kStep - 1us) / kStep];
    ++total_;
  }

  // The least delay, rounded up to a step, that `percent` of the samples do not exceed.
  Duration percentile(uint64_t percent) const {
    uint64_t covered = counts_[0];
    int64_t step = 0;
    while (covered * 100 < total_ * percent) covered += counts_[++step];
    return step * kStep;
  }

 private:
  std::vector<uint32_t> counts_ = std::vector<uint32_t>(kLongest / kStep + 1);
  uint64_t total_ = 0;
};

}  // namespace erizo::load
