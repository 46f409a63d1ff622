#pragma once

#include <cstddef>

#include "runtime/clock.h"

namespace erizo {

// What one connection may send. Without a limit, one client could fill a queue that others share.
class RateLimit {
 public:
  // About 190 Mbit/s.
  static constexpr Duration kWindow = 100ms;
  static constexpr size_t kMaxDatagrams = 2000;

  // Counts one datagram.
  bool admits(Time now) {
    if (now >= windowEnd_) {
      windowEnd_ = now + kWindow;
      datagrams_ = 0;
    }
    return ++datagrams_ <= kMaxDatagrams;
  }

 private:
  Time windowEnd_ = kLongAgo;
  size_t datagrams_ = 0;
};

}  // namespace erizo
