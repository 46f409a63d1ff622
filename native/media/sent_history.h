#pragma once

#include <vector>

#include "media/media_packet.h"
#include "runtime/prefetch.h"

namespace erizo {

// A track's recent packets, by the subscriber's sequence number. It grows with the packet rate, to
// a limit, and then allocates no more.
class SentHistory {
 public:
  static constexpr size_t kMaxSize = 2048;

  OutgoingPacket& add(OutgoingPacket packet);
  OutgoingPacket* find(uint16_t sequence) {
    OutgoingPacket& slot = slotOf(sequence);
    return slot.source && slot.sequence == sequence ? &slot : nullptr;
  }
  // Lets go of the publisher's packets, oldest first.
  void expire(Time queuedBefore);
  void prefetchNext() const {
    prefetch(&slots_[(oldest_ + span_) & (slots_.size() - 1)],
             kUsualFrame * sizeof(OutgoingPacket));
  }

 private:
  static constexpr size_t kInitialSize = 16;
  static constexpr size_t kUsualFrame = 6;

  OutgoingPacket& slotOf(uint16_t sequence) { return slots_[sequence & (slots_.size() - 1)]; }
  void grow();

  std::vector<OutgoingPacket> slots_{kInitialSize};
  // All that is held is in [oldest_, oldest_ + span_).
  uint16_t oldest_ = 0;
  size_t span_ = 0;
};

}  // namespace erizo
