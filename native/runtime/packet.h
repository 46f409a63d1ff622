#pragma once

#include <array>
#include <atomic>
#include <memory>
#include <new>
#include <optional>
#include <type_traits>
#include <utility>
#include <vector>

#include "runtime/bytes.h"
#include "runtime/clock.h"
#include "runtime/pinned.h"

namespace erizo {

class PacketPool;

// One received datagram. Whoever holds the only reference may change it; once it is shared between
// Workers it is read-only.
class alignas(64) Packet {
 public:
  static constexpr size_t kCapacity = 1500;

  Bytes bytes() const { return {data_.data(), size_}; }
  MutableBytes bytes() { return {data_.data(), size_}; }
  MutableBytes buffer() { return data_; }
  void resize(size_t size) { size_ = static_cast<uint16_t>(size); }

  Time arrival() const { return arrival_; }
  void setArrival(Time arrival) { arrival_ = arrival; }

  // Whether it is the first to go in a shortage, as video is. Until it has been decrypted and
  // somebody says so, only its size can tell.
  bool expendable() const { return expendable_.value_or(size_ > kLargestUsualAudio); }
  void setExpendable(bool expendable) { expendable_ = expendable; }
  inline double poolUse() const;

  // What one stage has learnt about the packet rides along for the next, so it is parsed once.
  template <class Note>
  Note& setNote(const Note& note) {
    static_assert(sizeof(Note) <= kNoteSize && std::is_trivially_copyable_v<Note>);
    return *new (note_.data()) Note(note);
  }
  template <class Note>
  const Note& note() const {
    return *std::launder(reinterpret_cast<const Note*>(note_.data()));
  }
  template <class Note>
  Note& note() {
    return *std::launder(reinterpret_cast<Note*>(note_.data()));
  }

 private:
  friend class PacketPool;
  friend class PacketRef;
  static constexpr size_t kNoteSize = 176;
  static constexpr size_t kLargestUsualAudio = 600;

  // On a cache line of their own: other cores write the count while this one reads the rest.
  std::atomic<uint32_t> references_{0};
  PacketPool* pool_ = nullptr;
  Packet* nextFree_ = nullptr;

  alignas(64) std::array<std::byte, kNoteSize> note_{};
  Time arrival_;
  uint16_t size_ = 0;
  std::optional<bool> expendable_;
  alignas(16) std::array<uint8_t, kCapacity> data_{};
};

// A counted reference. The last one, on any thread, returns the packet to its pool.
class PacketRef {
 public:
  PacketRef() = default;
  PacketRef(const PacketRef& other) : packet_(other.packet_) {
    if (packet_ != nullptr) packet_->references_.fetch_add(1, std::memory_order_relaxed);
  }
  PacketRef(PacketRef&& other) noexcept : packet_(std::exchange(other.packet_, nullptr)) {}
  PacketRef& operator=(PacketRef other) noexcept {
    std::swap(packet_, other.packet_);
    return *this;
  }
  inline ~PacketRef();

  explicit operator bool() const { return packet_ != nullptr; }
  Packet& operator*() const { return *packet_; }
  Packet* operator->() const { return packet_; }

 private:
  friend class PacketPool;
  explicit PacketRef(Packet* packet) : packet_(packet) {}

  Packet* packet_ = nullptr;
};

// Grows to the peak need and then allocates no more. It must outlive its packets.
class PacketPool : Pinned {
 public:
  static constexpr size_t kDefaultLimit = 131'072;

  explicit PacketPool(size_t limit = kDefaultLimit) : limit_(limit) {}

  // Owner thread only. Empty when the limit is reached.
  PacketRef acquire();
  // Also empty when the bytes do not fit.
  PacketRef copyOf(Bytes bytes, Time arrival);
  // From 0 to 1. Any thread.
  double use() const {
    const int64_t inUse =
        acquired_.load(std::memory_order_relaxed) - released_.load(std::memory_order_relaxed);
    return static_cast<double>(inUse) / static_cast<double>(limit_);
  }

 private:
  friend class PacketRef;
  static constexpr size_t kChunkSize = 128;
  using Chunk = std::array<Packet, kChunkSize>;

  void release(Packet* packet);
  void grow();

  size_t limit_;
  std::vector<std::unique_ptr<Chunk>> chunks_;
  Packet* free_ = nullptr;
  std::atomic<int64_t> acquired_{0};
  // Any thread pushes; the owner only ever takes the whole list, which rules out ABA.
  alignas(64) std::atomic<Packet*> returned_{nullptr};
  std::atomic<int64_t> released_{0};
};

double Packet::poolUse() const { return pool_->use(); }

PacketRef::~PacketRef() {
  if (packet_ != nullptr && packet_->references_.fetch_sub(1, std::memory_order_acq_rel) == 1) {
    packet_->pool_->release(packet_);
  }
}

}  // namespace erizo
