#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <vector>

#include "congestion/bitrate.h"
#include "congestion/ring.h"
#include "runtime/clock.h"

namespace erizo {

enum class Urgency : uint8_t { kAudio, kRetransmission, kVideo };

struct QueuedPacket {
  void* owner;
  uint16_t handle;
  uint16_t bytes;
  Urgency urgency;
  bool tracked;  // It carries a transport sequence number. Firefox's audio does not.
};

// Decides which packet leaves next, and when: audio at once, then retransmissions, then the videos
// in turns, each in its own order.
class Pacer {
 public:
  // Every connection wakes on multiples of this, so that they share their wake-ups.
  static constexpr Duration kGrid = 5ms;

  // Audio has as many again.
  static constexpr size_t kMaxPackets = 4096;

  bool push(const QueuedPacket& packet, Time now);
  void discard(const void* owner);

  // Earns the right to send at `rate`, of which up to `burst` bytes can be saved up. The rate is
  // exceeded rather than hold a packet for longer than `maxDelay`.
  void advance(Time now, Bitrate rate, int64_t burst, Duration maxDelay);
  std::optional<QueuedPacket> popDue();
  void spend(size_t bytes) { credit_ -= static_cast<int64_t>(bytes); }

  bool empty() const { return pacedCount_ == 0 && audio_.empty(); }
  void prefetchQueues() const {
    audio_.prefetchEnds();
    prefetch(videos_.data());
    prefetch(nodes_.data(), 128);
  }
  Time nextDue() const;
  Duration queueDelay(Time now) const;

 private:
  using Index = uint16_t;
  static constexpr Index kNone = UINT16_MAX;
  static constexpr Duration kMostCatchUp = 40ms;

  struct Node {
    QueuedPacket packet;
    Time queuedAt;
    Index next;
  };

  // A list of nodes.
  struct Lane {
    const void* owner = nullptr;
    Index first = kNone;
    Index last = kNone;
  };

  Lane& videoLane(const void* owner);
  void append(Lane& lane, const QueuedPacket& packet, Time queuedAt);
  Node takeFirst(Lane& lane);

  Ring<QueuedPacket> audio_;
  Lane retransmissions_;
  std::vector<Lane> videos_;  // Only those with packets.
  size_t turn_ = 0;
  std::vector<Node> nodes_;
  Index firstFree_ = kNone;
  size_t pacedCount_ = 0;
  int64_t pacedBytes_ = 0;

  Time advancedAt_ = kLongAgo;
  Bitrate rate_ = kMinEstimate;
  int64_t credit_ = 0;
  bool leftWaiting_ = false;
};

}  // namespace erizo
