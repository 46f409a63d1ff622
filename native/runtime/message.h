#pragma once

#include <array>
#include <new>
#include <type_traits>

#include "runtime/packet.h"

namespace erizo {

// Never used twice, so a message for something that has gone reaches nothing else.
using ObjectId = uint64_t;
using WorkerIndex = uint16_t;

struct ActorRef {
  ObjectId id = 0;
  WorkerIndex worker = 0;
};

// What passes between actors on the packet path: a small plain struct, and perhaps a packet.
class Message {
 public:
  Message() = default;

  template <class Body>
  Message(ObjectId target, const Body& body, PacketRef packet)
      : target_(target), type_(&typeTag<Body>), packet_(std::move(packet)) {
    static_assert(sizeof(Body) <= kBodySize && std::is_trivially_copyable_v<Body>);
    new (body_.data()) Body(body);
  }

  ObjectId target() const { return target_; }
  PacketRef& packet() { return packet_; }

  // Null when the message is of another type.
  template <class Body>
  const Body* as() const {
    if (type_ != &typeTag<Body>) return nullptr;
    return std::launder(reinterpret_cast<const Body*>(body_.data()));
  }

 private:
  static constexpr size_t kBodySize = 40;
  // Only its address matters. Not const, so that no linker folds two of them into one.
  template <class Body>
  static inline char typeTag = 0;

  ObjectId target_ = 0;
  const char* type_ = nullptr;
  PacketRef packet_;
  alignas(8) std::array<std::byte, kBodySize> body_{};
};

}  // namespace erizo
