#include "media/sent_history.h"

#include <algorithm>
#include <bit>

#include "rtp/sequence.h"

namespace erizo {

OutgoingPacket& SentHistory::add(OutgoingPacket packet) {
  constexpr auto kWindow = static_cast<int64_t>(kMaxSize);
  int64_t position = wrappedDistance<16>(oldest_, packet.sequence);
  if (position >= 2 * kWindow || static_cast<int64_t>(span_) - position > kWindow) expire(kNever);
  if (span_ == 0 || position < 0) {
    span_ = span_ == 0 ? 0 : span_ - position;
    oldest_ = packet.sequence;
    position = 0;
  }
  span_ = std::max<size_t>(span_, position + 1);
  for (; span_ > kMaxSize; --span_) {
    if (OutgoingPacket* tooOld = find(oldest_++)) tooOld->source = {};
  }
  if (slotOf(packet.sequence).source && slots_.size() < kMaxSize) grow();
  return slotOf(packet.sequence) = std::move(packet);
}

void SentHistory::expire(Time queuedBefore) {
  for (; span_ > 0; --span_, ++oldest_) {
    OutgoingPacket* packet = find(oldest_);
    if (packet == nullptr) continue;
    if (packet->queuedAt >= queuedBefore) return;
    packet->source = {};
  }
}

void SentHistory::grow() {
  const size_t size = std::min(std::max(2 * slots_.size(), std::bit_ceil(span_)), kMaxSize);
  for (OutgoingPacket& packet : std::exchange(slots_, std::vector<OutgoingPacket>(size))) {
    if (packet.source) slotOf(packet.sequence) = std::move(packet);
  }
}

}  // namespace erizo
