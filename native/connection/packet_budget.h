#pragma once

#include <algorithm>
#include <array>

#include "codecs/codec.h"
#include "runtime/packet.h"

namespace erizo {

// Bounds one connection's part of the packet pool. A packet is held for a bounded time, so a limit
// on the rate does that. As the pool fills, the limit on video sinks: the heaviest senders lose
// first, however many connections they have, and the end of the pool is left to audio.
class PacketBudget {
 public:
  // Of each kind.
  static constexpr size_t kPacketsPerSecond = 6000;
  // The pool is the real limit of a link.
  static constexpr size_t kLinkPacketsPerSecond = 200'000;
  static constexpr double kPoolUseOfFullRate = 0.5;
  static constexpr double kPoolUseOfNoVideo = 0.875;

  explicit PacketBudget(size_t packetsPerSecond = kPacketsPerSecond)
      : fullRate_(packetsPerSecond) {}

  bool admits(const Packet& packet, MediaKind kind, Time now) {
    if (now >= windowEnd_) {
      windowEnd_ = now + 1s;
      admitted_ = {};
    }
    const bool isVideo = kind == MediaKind::kVideo;
    if (isVideo && videoPackets_++ % kPacketsPerLook == 0) videoLimit_ = limitAt(packet.poolUse());
    size_t& admitted = admitted_[isVideo ? 1 : 0];
    if (admitted >= (isVideo ? videoLimit_ : fullRate_)) return false;
    ++admitted;
    return true;
  }

 private:
  // Other cores write the pool's counts.
  static constexpr size_t kPacketsPerLook = 16;

  size_t limitAt(double poolUse) const {
    const double room = (kPoolUseOfNoVideo - poolUse) / (kPoolUseOfNoVideo - kPoolUseOfFullRate);
    return static_cast<size_t>(static_cast<double>(fullRate_) * std::clamp(room, 0.0, 1.0));
  }

  size_t fullRate_;
  Time windowEnd_ = kLongAgo;
  std::array<size_t, 2> admitted_{};
  size_t videoPackets_ = 0;
  size_t videoLimit_ = 0;
};

}  // namespace erizo
