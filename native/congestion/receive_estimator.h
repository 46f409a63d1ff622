#pragma once

#include <cstddef>
#include <cstdint>

#include "congestion/bitrate.h"
#include "runtime/clock.h"

namespace erizo {

// The REMB for a publisher without transport-cc. It stays ahead of what arrives, so that the
// publisher can climb, until there is heavy loss.
class ReceiveEstimator {
 public:
  void onPacket(size_t bytes, Time arrival) {
    if (since_ == kNever) since_ = arrival;
    bytes_ += static_cast<int64_t>(bytes);
  }

  // Call about once a second, with the loss since the last call.
  Bitrate update(Time now, double lossFraction);

 private:
  Time since_ = kNever;
  int64_t bytes_ = 0;
  Bitrate estimate_ = 1'000'000;
  bool sawHeavyLoss_ = false;
};

}  // namespace erizo
