#include "congestion/pacer.h"

#include <algorithm>
#include <utility>

namespace erizo {

bool Pacer::push(const QueuedPacket& packet, Time now) {
  if (packet.urgency == Urgency::kAudio) {
    if (audio_.size() == kMaxPackets) return false;
    audio_.push(packet);
    return true;
  }
  if (pacedCount_ == kMaxPackets) return false;
  append(packet.urgency == Urgency::kVideo ? videoLane(packet.owner) : retransmissions_, packet,
         now);
  return true;
}

void Pacer::discard(const void* owner) {
  for (size_t left = audio_.size(); left > 0; --left) {
    const QueuedPacket packet = audio_.pop();
    if (packet.owner != owner) audio_.push(packet);
  }
  for (Lane old = std::exchange(retransmissions_, {}); old.first != kNone;) {
    const Node node = takeFirst(old);
    if (node.packet.owner != owner) append(retransmissions_, node.packet, node.queuedAt);
  }
  const auto lane = std::ranges::find(videos_, owner, &Lane::owner);
  if (lane == videos_.end()) return;
  while (lane->first != kNone) takeFirst(*lane);
  videos_.erase(lane);
}

void Pacer::advance(Time now, Bitrate rate, int64_t burst, Duration maxDelay) {
  const Duration elapsed = std::clamp<Duration>(now - std::exchange(advancedAt_, now), 0s, 1s);
  rate_ = rate;
  if (pacedBytes_ > burst || credit_ <= 0) {
    const Duration timeLeft = std::max(maxDelay - queueDelay(now), kGrid);
    rate_ = std::max(rate, rateOf(pacedBytes_, timeLeft));
  }
  // What waited only because the Worker was late may leave together, or it would never catch up.
  const Duration savable = leftWaiting_ ? std::clamp(elapsed, 2 * kGrid, kMostCatchUp) : 2 * kGrid;
  // The debt is bounded, since audio is sent whatever the rate.
  credit_ = std::min(std::max(credit_, -burst) + bytesIn(elapsed, rate_),
                     std::max(burst, bytesIn(savable, rate_)));
}

std::optional<QueuedPacket> Pacer::popDue() {
  if (!audio_.empty()) return audio_.pop();
  leftWaiting_ = pacedCount_ > 0;
  if (pacedCount_ == 0 || credit_ <= 0) return std::nullopt;
  if (retransmissions_.first != kNone) return takeFirst(retransmissions_).packet;

  if (turn_ >= videos_.size()) turn_ = 0;
  const QueuedPacket packet = takeFirst(videos_[turn_]).packet;
  if (videos_[turn_].first == kNone) {
    videos_.erase(videos_.begin() + static_cast<ptrdiff_t>(turn_));
  } else {
    ++turn_;
  }
  return packet;
}

Time Pacer::nextDue() const {
  if (empty()) return kNever;
  return nextMultiple(advancedAt_ + timeFor(std::max<int64_t>(-credit_, 0), rate_), kGrid);
}

Duration Pacer::queueDelay(Time now) const {
  Time oldest = now;
  if (retransmissions_.first != kNone) oldest = nodes_[retransmissions_.first].queuedAt;
  for (const Lane& lane : videos_) oldest = std::min(oldest, nodes_[lane.first].queuedAt);
  return now - oldest;
}

Pacer::Lane& Pacer::videoLane(const void* owner) {
  // From the back, where the frame that is being queued usually is.
  const auto lane = std::ranges::find(videos_.rbegin(), videos_.rend(), owner, &Lane::owner);
  return lane != videos_.rend() ? *lane : videos_.emplace_back(Lane{.owner = owner});
}

void Pacer::append(Lane& lane, const QueuedPacket& packet, Time queuedAt) {
  Index index = firstFree_;
  if (index == kNone) {
    index = static_cast<Index>(nodes_.size());
    nodes_.emplace_back();
  } else {
    firstFree_ = nodes_[index].next;
  }
  nodes_[index] = {packet, queuedAt, kNone};
  (lane.first == kNone ? lane.first : nodes_[lane.last].next) = index;
  lane.last = index;
  ++pacedCount_;
  pacedBytes_ += packet.bytes;
}

Pacer::Node Pacer::takeFirst(Lane& lane) {
  const Node node = nodes_[lane.first];
  nodes_[lane.first].next = std::exchange(firstFree_, lane.first);
  lane.first = node.next;
  --pacedCount_;
  pacedBytes_ -= node.packet.bytes;
  return node;
}

}  // namespace erizo
