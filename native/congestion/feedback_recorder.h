#pragma once

#include <cstddef>
#include <cstdint>

#include "congestion/ring.h"
#include "runtime/bytes.h"
#include "runtime/clock.h"

namespace erizo {

// Notes when a publisher's packets arrive, and writes that as transport-cc feedback.
class FeedbackRecorder {
 public:
  void onPacket(uint16_t transportSequence, Time arrival);
  bool hasUnreported() const { return unreported_ < end(); }

  // Writes one message from its base sequence number on, padded with zeros to a multiple of four
  // bytes. Returns its size: 0 if there is nothing to report or `out` has under 12 bytes.
  size_t write(MutableBytes out);

 private:
  int64_t end() const { return first_ + static_cast<int64_t>(arrivals_.size()); }
  void forgetBefore(int64_t sequence);

  Ring<int64_t> arrivals_;  // In ticks, from the sequence number first_ on.
  int64_t first_ = 0;
  int64_t unreported_ = 0;
  int straysInARow_ = 0;
  uint8_t messageCount_ = 0;
};

}  // namespace erizo
