#pragma once

#include <array>
#include <optional>
#include <utility>

#include "congestion/feedback_reader.h"
#include "rtp/sequence.h"
#include "runtime/prefetch.h"

namespace erizo {

// The video packets that transport feedback has yet to confirm. NACKs are not enough with layers:
// a browser stops asking for a packet once any later frame can be decoded, and a lower layer's soon
// can. One lost request or answer would then freeze the layers above until a keyframe.
class UnconfirmedVideo {
 public:
  struct Sent {
    // 0 for none.
    uint32_t ssrc = 0;
    uint16_t sequence = 0;
    bool resent = false;
  };

  void onSent(uint16_t transportSequence, Sent sent) { slot(transportSequence) = sent; }

  void prefetchFrom(uint16_t transportSequence) const {
    prefetch(&slots_[transportSequence % kCapacity], 32);
  }

  // Calls onDoubt(Sent) for what the message reports lost, and for what a lost message covered.
  template <typename OnDoubt>
  void onFeedback(const FeedbackReader& feedback, OnDoubt onDoubt) {
    const uint16_t base = feedback.baseSequence();
    feedback.forEachArrival([&](int index, Duration /*arrival*/) { slot(base + index) = {}; });
    const auto end = static_cast<uint16_t>(base + feedback.packetCount());
    const int64_t count = wrappedDistance<16>(reportedUpTo_.value_or(base), end);
    if (count <= 0) return;
    reportedUpTo_ = end;
    for (int64_t back = std::min(count, kCapacity); back > 0; --back) {
      if (const Sent sent = std::exchange(slot(end - back), {}); sent.ssrc != 0) onDoubt(sent);
    }
  }

 private:
  static constexpr int64_t kCapacity = 1024;

  Sent& slot(int64_t number) { return slots_[static_cast<size_t>(number & (kCapacity - 1))]; }

  std::array<Sent, kCapacity> slots_{};
  std::optional<uint16_t> reportedUpTo_;
};

}  // namespace erizo
