#pragma once

#include <cstddef>
#include <optional>

#include "runtime/rate_limit.h"

namespace erizo {

// Decides when a socket is read. Waking a thread costs as much as forwarding ten packets, so a busy
// socket is read at intervals, as a network card moderates its interrupts. A quiet one is read as
// soon as a datagram arrives.
class ReadSchedule {
 public:
  // Also the pacer's grid, whose wake-ups are thereby shared.
  static constexpr Duration kInterval = 5ms;
  // At this many a read is cheap already, and waiting as long again could fill the socket's buffer.
  static constexpr size_t kLargeRead = 64;
  static constexpr Duration kShortInterval = 1ms;
  static constexpr size_t kWakeUpsWhenBusy = 40;
  static constexpr Duration kBusyWithin = 100ms;
  static constexpr int kEmptyReadsWhenQuiet = 3;

  // A smaller buffer could overflow with one unpaced keyframe, so its socket never waits.
  static constexpr int kLeastBufferSize = 1024 * 1024;

  explicit ReadSchedule(int bufferSize = kLeastBufferSize)
      : mayWait_(bufferSize >= kLeastBufferSize) {}

  struct Read {
    size_t datagrams = 0;
    bool drained = true;
  };

  // Returns the time of the next read, or nothing if the next datagram is to wake the thread.
  std::optional<Time> after(Read read, Time now) {
    if (!mayWait_ || (!busy_ && wakeUps_.admits(now))) return std::nullopt;
    emptyReads_ = read.datagrams == 0 && busy_ ? emptyReads_ + 1 : 0;
    busy_ = emptyReads_ < kEmptyReadsWhenQuiet;
    if (!busy_) return std::nullopt;
    if (!read.drained) return now + 1us;
    if (read.datagrams >= kLargeRead) hurryUntil_ = now + kInterval;
    return nextMultiple(now, now < hurryUntil_ ? kShortInterval : kInterval);
  }

 private:
  bool mayWait_;
  RateLimit wakeUps_{kWakeUpsWhenBusy, kBusyWithin};
  bool busy_ = false;
  int emptyReads_ = 0;
  Time hurryUntil_ = kLongAgo;
};

}  // namespace erizo
