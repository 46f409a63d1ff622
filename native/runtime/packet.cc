#include "runtime/packet.h"

#include <algorithm>

namespace erizo {

PacketRef PacketPool::acquire() {
  if (free_ == nullptr) free_ = returned_.exchange(nullptr, std::memory_order_acquire);
  if (free_ == nullptr) grow();
  if (free_ == nullptr) return {};
  Packet* packet = std::exchange(free_, free_->nextFree_);
  packet->references_.store(1, std::memory_order_relaxed);
  packet->size_ = 0;
  packet->expendable_.reset();
  acquired_.store(acquired_.load(std::memory_order_relaxed) + 1, std::memory_order_relaxed);
  return PacketRef(packet);
}

PacketRef PacketPool::copyOf(Bytes bytes, Time arrival) {
  if (bytes.size() > Packet::kCapacity) return {};
  PacketRef packet = acquire();
  if (!packet) return {};
  std::ranges::copy(bytes, packet->buffer().begin());
  packet->resize(bytes.size());
  packet->setArrival(arrival);
  return packet;
}

void PacketPool::release(Packet* packet) {
  released_.fetch_add(1, std::memory_order_relaxed);
  packet->nextFree_ = returned_.load(std::memory_order_relaxed);
  while (!returned_.compare_exchange_weak(packet->nextFree_, packet, std::memory_order_release,
                                          std::memory_order_relaxed)) {
  }
}

void PacketPool::grow() {
  if (chunks_.size() * kChunkSize >= limit_) return;
  for (Packet& packet : *chunks_.emplace_back(std::make_unique<Chunk>())) {
    packet.pool_ = this;
    packet.nextFree_ = std::exchange(free_, &packet);
  }
}

}  // namespace erizo
