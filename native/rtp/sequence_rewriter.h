#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <optional>

namespace erizo {

// Far from both zero and the middle, where early loss or reordering would leave the receiver with
// the wrong SRTP rollover counter for good.
constexpr uint16_t firstSequenceFor(uint32_t ssrc) { return 1024 + ssrc % 8192; }

// Renumbers a source's packets for one subscriber. Gaps from loss stay, so that the subscriber sees
// them; gaps from packets left out on purpose are closed. No number is ever given to two packets,
// which would reuse an SRTP nonce.
class SequenceRewriter {
 public:
  // A longer one is cut to this. It could not be repaired, and would only upset rollover counters.
  static constexpr int64_t kMaxGap = 256;

  explicit SequenceRewriter(int64_t firstOutput) : offset_(firstOutput) {}

  // Carries on from another source, whose first packet is `input`, after `gap` unused numbers.
  void restartAt(int64_t input, int64_t gap = 0);

  // Empty for a packet that was left out, or is from before the restart.
  std::optional<int64_t> map(int64_t input) {
    if (input <= highest_) return mapLate(input);
    limitJumpTo(input);
    highest_ = input;
    return input + offset_;
  }

  // A late packet cannot be left out unseen: the numbers after it have been sent.
  void leaveOut(int64_t input);

 private:
  static constexpr size_t kRememberedRuns = 32;

  struct Run {
    int64_t first = 0;
    int64_t last = 0;
  };

  void limitJumpTo(int64_t input) {
    if (input - highest_ > kMaxGap + 1) restartAt(input, kMaxGap);
  }
  std::optional<int64_t> mapLate(int64_t input) const;

  int64_t offset_;
  int64_t highest_ = -1;
  int64_t oldest_ = 0;
  // The latest runs of packets left out, as a ring.
  size_t runCount_ = 0;
  std::array<Run, kRememberedRuns> runs_{};
};

}  // namespace erizo
