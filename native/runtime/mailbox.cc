#include "runtime/mailbox.h"

#include <algorithm>

namespace erizo {

size_t Mailbox::push(std::span<Message> batch) {
  uint64_t first = 0;
  size_t count = 0;
  do {
    // The head is read first, so that it cannot have passed the tail.
    const uint64_t head = head_.load(std::memory_order_acquire);
    first = tail_.load(std::memory_order_relaxed);
    count = std::min<size_t>(batch.size(), kCapacity - std::min<size_t>(first - head, kCapacity));
  } while (!tail_.compare_exchange_weak(first, first + count, std::memory_order_relaxed));

  for (size_t i = 0; i < count; ++i) {
    Slot& slot = slots_[(first + i) % kCapacity];
    slot.message = std::move(batch[i]);
    slot.filledUpTo.store(first + i + 1, std::memory_order_release);
  }
  return count;
}

Message Mailbox::takeNext() {
  const uint64_t head = head_.load(std::memory_order_relaxed);
  Message message = std::move(slots_[head % kCapacity].message);
  head_.store(head + 1, std::memory_order_release);
  return message;
}

}  // namespace erizo
