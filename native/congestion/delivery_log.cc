#include "congestion/delivery_log.h"

#include <utility>

namespace erizo {
namespace {

constexpr Duration kSampleSpan = 100ms;
constexpr size_t kMaxPending = 16384;
constexpr Duration kMaxPendingAge = 4s;
// A clock that drifts, or a route that gets longer, passes for a queue for two periods at most.
constexpr Duration kTransitPeriod = 15s;
// No queue is this long: the receiver's clock has jumped.
constexpr Duration kClockJump = kMaxPendingAge + 1s;
// The last few packets may all be lost, and then no feedback is owed.
constexpr size_t kPacketsThatEarnFeedback = 8;

}  // namespace

void DeliveryLog::onSent(size_t bytes, bool tracked, Time now) {
  untrackedBytes_ = std::min<size_t>(untrackedBytes_ + bytes, 1 << 20);
  if (!tracked) return;
  if (now - lastSent_ > kMaxPendingAge) {
    skipTo(first_ + static_cast<int64_t>(pending_.size()));
    untrackedBytes_ = bytes;
  }
  lastSent_ = now;
  while (pending_.size() == kMaxPending ||
         (!pending_.empty() && now - sentAt(pending_[0]) > kMaxPendingAge)) {
    skipTo(first_ + 1);
  }
  pending_.push(
      {static_cast<uint32_t>(now.time_since_epoch().count()), std::exchange(untrackedBytes_, 0)});
}

Delivery DeliveryLog::recent(size_t samples) const {
  Delivery sum;
  for (size_t age = 0; age < std::min({samples, sampleCount_, kSamples}); ++age) {
    const Delivery& sample = samples_[(sampleCount_ - 1 - age) % kSamples];
    sum.lastSent = std::max(sum.lastSent, sample.lastSent);
    sum.sendSpan += sample.sendSpan;
    sum.arrivalSpan += sample.arrivalSpan;
    sum.sentBytes += sample.sentBytes;
    sum.arrivedBytes += sample.arrivedBytes;
    sum.packets += sample.packets;
    sum.lost += sample.lost;
    sum.queue = std::min(sum.queue, sample.queue);
  }
  return sum;
}

Duration DeliveryLog::silence(Time now) const {
  if (!hasFeedback() || pending_.size() < kPacketsThatEarnFeedback) return 0s;
  return now - std::max(answeredAt_, sentAt(pending_[kPacketsThatEarnFeedback - 1]));
}

Time DeliveryLog::sentAt(const Pending& packet) const {
  const auto last = static_cast<uint32_t>(lastSent_.time_since_epoch().count());
  return lastSent_ - Duration{last - packet.sentAt};
}

int64_t DeliveryLog::unwrapBase(uint16_t base) const {
  return first_ + wrappedDistance<16>(first_, base);
}

// The fate of these packets is unknown, so no sample may span them.
void DeliveryLog::skipTo(int64_t sequence) {
  pending_.drop(sequence - first_);
  first_ = sequence;
  openSent_.reset();
}

Time DeliveryLog::settle() {
  const Pending packet = pending_.pop();
  ++first_;
  ++open_.packets;
  open_.sentBytes += packet.bytes;
  return sentAt(packet);
}

void DeliveryLog::settleLost() {
  settle();
  ++open_.lost;
}

bool DeliveryLog::settleArrived(Duration arrival) {
  open_.arrivedBytes += pending_[0].bytes;
  const Time sent = settle();
  const Duration transit = arrival - sent.time_since_epoch();
  if (openSent_ && std::chrono::abs(arrival - openArrival_ - (sent - *openSent_)) > kClockJump) {
    leastTransit_.fill(transit);
    openSent_.reset();
  }
  if (sent >= periodEnd_) {
    leastTransit_ = {transit, leastTransit_[0]};
    periodEnd_ = sent + kTransitPeriod;
  }
  leastTransit_[0] = std::min(leastTransit_[0], transit);
  open_.queue = std::min(open_.queue, transit - std::min(leastTransit_[0], leastTransit_[1]));

  const bool wasOpen = openSent_.has_value();
  if (wasOpen) {
    if (std::max(sent - *openSent_, arrival - openArrival_) < kSampleSpan) return false;
    closeSample(sent, arrival);
  }
  open_ = {};
  openSent_ = sent;
  openArrival_ = arrival;
  return wasOpen;
}

void DeliveryLog::closeSample(Time sent, Duration arrival) {
  open_.lastSent = sent;
  open_.sendSpan = sent - *openSent_;
  open_.arrivalSpan = arrival - openArrival_;
  samples_[sampleCount_++ % kSamples] = open_;
}

// The newest packet of a message has waited least for that message to be sent.
void DeliveryLog::onAnswer(Duration roundTrip, Time now) {
  roundTrip_ = hasFeedback() ? roundTrip_ + (roundTrip - roundTrip_) / 8 : roundTrip;
  answeredAt_ = now;
}

}  // namespace erizo
