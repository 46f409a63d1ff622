#pragma once

#include <map>

#include "delay_histogram.h"

namespace erizo::load {

// What one measurement has seen. Packets belong to it by when they were sent, so that those in
// flight at either end are neither lost nor won.
struct Tally {
  uint8_t window = 0;
  bool open = false;

  std::map<uint16_t, uint64_t> sentByPublisher;
  uint64_t delivered = 0;
  // Padding, retransmissions and duplicates.
  uint64_t surplus = 0;
  uint64_t invalid = 0;
  uint64_t keyframes = 0;
  DelayHistogram delays;

  // Everyone is owed all that the others sent.
  uint64_t owedTo(uint16_t user) const {
    uint64_t owed = 0;
    for (const auto& [publisher, sent] : sentByPublisher) owed += publisher == user ? 0 : sent;
    return owed;
  }
};

}  // namespace erizo::load
