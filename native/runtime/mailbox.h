#pragma once

#include <atomic>
#include <span>
#include <vector>

#include "runtime/message.h"

namespace erizo {

// A bounded, lock-free queue with many senders and one receiver.
class Mailbox : Pinned {
 public:
  static constexpr size_t kCapacity = 8192;

  // Moves in as much of the batch as fits, with one atomic claim, and returns how much that was.
  size_t push(std::span<Message> batch);
  size_t backlog() const {
    // The head is read first, so that it cannot have passed the tail.
    const uint64_t head = head_.load(std::memory_order_acquire);
    return tail_.load(std::memory_order_relaxed) - head;
  }

  // Receiver only.
  bool hasNext() const {
    const uint64_t head = head_.load(std::memory_order_relaxed);
    return slots_[head % kCapacity].filledUpTo.load(std::memory_order_acquire) == head + 1;
  }
  Message takeNext();

 private:
  struct Slot {
    std::atomic<uint64_t> filledUpTo{0};
    Message message;
  };

  std::vector<Slot> slots_{kCapacity};
  alignas(64) std::atomic<uint64_t> tail_{0};
  alignas(64) std::atomic<uint64_t> head_{0};
};

}  // namespace erizo
