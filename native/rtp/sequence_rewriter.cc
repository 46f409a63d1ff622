#include "rtp/sequence_rewriter.h"

#include <algorithm>

namespace erizo {

void SequenceRewriter::restartAt(int64_t input, int64_t gap) {
  const int64_t nextOutput = highest_ + offset_ + 1 + gap;
  offset_ = nextOutput - input;
  oldest_ = input;
  highest_ = input - 1;
  runCount_ = 0;
}

void SequenceRewriter::leaveOut(int64_t input) {
  if (input <= highest_) return;
  limitJumpTo(input);
  highest_ = input;
  --offset_;
  if (runCount_ > 0) {
    if (Run& latest = runs_[(runCount_ - 1) % kRememberedRuns]; latest.last + 1 == input) {
      latest.last = input;
      return;
    }
  }
  Run& slot = runs_[runCount_ % kRememberedRuns];
  if (runCount_ >= kRememberedRuns) oldest_ = slot.last + 1;
  slot = {input, input};
  ++runCount_;
}

std::optional<int64_t> SequenceRewriter::mapLate(int64_t input) const {
  if (input < oldest_) return std::nullopt;
  int64_t offset = offset_;
  for (size_t age = 1; age <= std::min(runCount_, kRememberedRuns); ++age) {
    const Run& run = runs_[(runCount_ - age) % kRememberedRuns];
    if (input > run.last) break;
    if (input >= run.first) return std::nullopt;
    offset += run.last - run.first + 1;
  }
  return input + offset;
}

}  // namespace erizo
