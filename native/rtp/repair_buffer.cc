#include "rtp/repair_buffer.h"

#include <algorithm>

namespace erizo {

bool RepairBuffer::insert(int64_t sequence, const PacketRef& packet, bool retransmitted, Time now) {
  if (!started_) {
    // A publisher probes with old packets, which say nothing of where its stream is.
    if (retransmitted) return false;
    started_ = true;
    next_ = sequence;
    highest_ = sequence - 1;
  }
  // RTX outlives a change of SSRC, and then carries numbers that mean nothing here.
  if (sequence < next_ || (retransmitted && sequence > highest_ + kMaxRtxLead)) return false;
  if (sequence - next_ >= kCapacity) {
    releaseUpTo(highest_ + 1);
    afterLoss_ = sequence > next_;
    next_ = sequence;
    highest_ = sequence - 1;
  }

  Slot& place = slot(sequence);
  if (sequence > highest_) {
    if (sequence > highest_ + 1) nextService_ = std::min(nextService(), now + kReorderWait);
    while (++highest_ < sequence) slot(highest_) = {.missingSince = now};
  } else if (place.packet) {
    return false;
  } else if (retransmitted && place.timesAsked > 0) {
    // After several requests it is not known which was answered. Timing from the first errs on the
    // long side, which is what lets the estimate rise on a slow link.
    const Duration sample = now - place.missingSince - kReorderWait;
    if (roundTrip_ == 0us) roundTrip_ = sample;
    roundTrip_ += (std::min(sample, 2 * roundTrip_ + 1ms) - roundTrip_) / 8;
  }
  place.packet = packet;
  releaseWhatIsReady();
  return true;
}

void RepairBuffer::service(Time now) {
  while (next_ <= highest_ && now >= deadline(slot(next_))) {
    releaseUpTo(next_ + 1);
    releaseWhatIsReady();
  }
  nextService_ = next_ <= highest_ ? deadline(slot(next_)) : kNever;
  for (int64_t sequence = next_; canNack_ && sequence < highest_; ++sequence) {
    Slot& missing = slot(sequence);
    if (missing.packet) continue;
    if (now >= nextAsk(missing)) {
      missing.askedAt = now;
      ++missing.timesAsked;
      listener_.onMissing(static_cast<uint16_t>(sequence));
    }
    nextService_ = std::min(nextService_, nextAsk(missing));
  }
  nextService_ = std::max(nextService_, now + kReorderWait);
}

void RepairBuffer::skipTo(int64_t sequence) {
  releaseUpTo(sequence);
  releaseWhatIsReady();
}

void RepairBuffer::reset() {
  for (; next_ <= highest_; ++next_) slot(next_).packet = {};
  started_ = false;
  afterLoss_ = false;
}

// Each wait is longer than the last, so that a dead path is not asked fifty times.
Time RepairBuffer::nextAsk(const Slot& slot) const {
  if (slot.timesAsked == 0) return slot.missingSince + kReorderWait;
  const Duration roundTrip = roundTrip_ > 0us ? roundTrip_ : kAssumedRoundTrip;
  return slot.askedAt + std::max(roundTrip * 5 / 4, kMinRetryInterval * slot.timesAsked);
}

Time RepairBuffer::deadline(const Slot& slot) const {
  return slot.missingSince + (canNack_ ? kPatience : kPatienceWithoutNack);
}

void RepairBuffer::releaseUpTo(int64_t end) {
  while (next_ < end) {
    const PacketRef packet = std::move(slot(next_++).packet);
    const bool afterLoss = std::exchange(afterLoss_, !packet);
    if (packet) listener_.onInOrder(packet, afterLoss);
  }
}

void RepairBuffer::releaseWhatIsReady() {
  while (next_ <= highest_ && slot(next_).packet) releaseUpTo(next_ + 1);
}

}  // namespace erizo
