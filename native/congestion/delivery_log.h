#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <optional>

#include "congestion/bitrate.h"
#include "congestion/feedback_reader.h"
#include "congestion/ring.h"
#include "rtp/sequence.h"
#include "runtime/clock.h"

namespace erizo {

// What became of a run of consecutive packets.
struct Delivery {
  Time lastSent = kLongAgo;
  Duration sendSpan{};
  Duration arrivalSpan{};
  int64_t sentBytes = 0;
  int64_t arrivedBytes = 0;
  int packets = 0;
  int lost = 0;
  // The least that any of them waited on the path. Jitter and stalls delay some packets, but only a
  // standing queue delays all.
  Duration queue = Duration::max();

  Bitrate sendRate() const { return rateOf(sentBytes, std::max<Duration>(sendSpan, 100ms)); }
  Bitrate arrivalRate() const {
    return rateOf(arrivedBytes, std::max<Duration>(arrivalSpan, 100ms));
  }
  double loss() const { return packets == 0 ? 0 : static_cast<double>(lost) / packets; }
};

// Matches transport-cc feedback with the packets sent, and sums it up in samples of about 100 ms.
class DeliveryLog {
 public:
  static constexpr size_t kSamples = 10;

  uint16_t nextSequence() const { return static_cast<uint16_t>(first_ + pending_.size()); }
  void onSent(size_t bytes, bool tracked, Time now);

  // Calls onSample() after each sample that the feedback completes.
  template <typename OnSample>
  void onFeedback(const FeedbackReader& feedback, Time now, OnSample onSample) {
    const int64_t base = unwrapBase(feedback.baseSequence());
    const Duration reference = references_.unwrap(feedback.referenceTime()) % kMaxReference *
                               FeedbackReader::kReferenceUnit;
    Time newest = kNever;
    feedback.forEachArrival([&](int index, Duration offset) {
      const int64_t position = base + index - first_;
      if (position < 0 || position >= static_cast<int64_t>(pending_.size())) return;
      if (base > first_) skipTo(base);
      while (first_ < base + index) settleLost();
      newest = sentAt(pending_[0]);
      if (settleArrived(reference + offset)) onSample();
    });
    if (newest != kNever) onAnswer(now - newest, now);
  }

  // The sum of the newest samples.
  Delivery recent(size_t samples) const;
  void prefetchPending() const { pending_.prefetchEnds(); }
  Duration roundTrip() const { return roundTrip_; }
  bool hasFeedback() const { return answeredAt_ != kNever; }
  // For how long an answer has been owed.
  Duration silence(Time now) const;

 private:
  // Keeps a peer's arbitrary reference times from overflowing.
  static constexpr int64_t kMaxReference = int64_t{1} << 36;

  struct Pending {
    uint32_t sentAt;  // The low bits, in microseconds.
    uint32_t bytes;   // With those of the untracked packets before it.
  };

  Time sentAt(const Pending& packet) const;
  int64_t unwrapBase(uint16_t base) const;
  void skipTo(int64_t sequence);
  Time settle();
  void settleLost();
  bool settleArrived(Duration arrival);
  void closeSample(Time sent, Duration arrival);
  void onAnswer(Duration roundTrip, Time now);

  Ring<Pending> pending_;  // From the sequence number first_ on.
  int64_t first_ = 1;
  Time lastSent_ = kLongAgo;
  uint32_t untrackedBytes_ = 0;
  Unwrapper<24> references_;
  Time answeredAt_ = kNever;
  Duration roundTrip_{};

  // The open sample starts after the packet that was sent and arrived at these times.
  std::optional<Time> openSent_;
  Duration openArrival_{};
  Delivery open_;
  std::array<Delivery, kSamples> samples_;
  size_t sampleCount_ = 0;

  // The least transit time (with the offset between the clocks) in this period and the last.
  std::array<Duration, 2> leastTransit_{Duration::max(), Duration::max()};
  Time periodEnd_ = kLongAgo;
};

}  // namespace erizo
