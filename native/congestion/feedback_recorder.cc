#include "congestion/feedback_recorder.h"

#include <algorithm>
#include <array>
#include <limits>
#include <span>
#include <utility>

#include "congestion/feedback_format.h"
#include "rtp/sequence.h"

namespace erizo {
namespace {

namespace format = feedback_format;

constexpr int64_t kNoArrival = std::numeric_limits<int64_t>::min();
constexpr int64_t kMaxRecorded = 8192;
// A packet that is overtaken by up to this many is still reported.
constexpr int64_t kKeptAfterReport = 64;
// So many packets in a row from far away mean that the sender's numbering has jumped.
constexpr int kStraysBeforeRestart = 16;
constexpr size_t kMaxPacketsPerMessage = 1024;
constexpr size_t kFewestPerChunk = format::kVectorBits / 2;

// Returns a chunk for the first statuses, and how many of them it covers.
std::pair<uint16_t, size_t> nextChunk(std::span<const uint8_t> statuses) {
  size_t run = 1;
  while (run < statuses.size() && statuses[run] == statuses[0]) ++run;

  const auto widest = statuses.first(std::min<size_t>(statuses.size(), format::kVectorBits));
  const size_t bits = std::ranges::max(widest) == format::kLargeDelta ? 2 : 1;
  const size_t covered = std::min(statuses.size(), format::kVectorBits / bits);
  if (run >= covered) return {statuses[0] << format::kRunBits | run, run};

  uint16_t chunk = format::kVectorFlag | (bits == 2 ? format::kTwoBitFlag : 0);
  for (size_t index = 0; index < covered; ++index) {
    chunk |= statuses[index] << (format::kVectorBits - bits * (index + 1));
  }
  return {chunk, covered};
}

}  // namespace

void FeedbackRecorder::onPacket(uint16_t transportSequence, Time arrival) {
  const int64_t sequence = end() + wrappedDistance<16>(end(), transportSequence);
  const bool stray = sequence < first_ || sequence >= end() + kMaxRecorded;
  if (stray && !arrivals_.empty() && ++straysInARow_ < kStraysBeforeRestart) return;
  straysInARow_ = 0;
  if (stray || arrivals_.empty()) {
    arrivals_.drop(arrivals_.size());
    first_ = unreported_ = sequence;
  }

  forgetBefore(sequence + 1 - kMaxRecorded);
  while (end() <= sequence) arrivals_.push(kNoArrival);
  int64_t& recorded = arrivals_[sequence - first_];
  if (recorded != kNoArrival) return;
  recorded = arrival.time_since_epoch() / format::kTick;
  unreported_ = std::min(unreported_, sequence);
}

size_t FeedbackRecorder::write(MutableBytes out) {
  const size_t room = out.size() / 4 * 4;
  if (!hasUnreported() || room <= format::kHeaderSize) return 0;

  // The last entry is always an arrival.
  size_t firstArrival = unreported_ - first_;
  while (arrivals_[firstArrival] == kNoArrival) ++firstArrival;
  const int64_t reference = arrivals_[firstArrival] / format::kTicksPerReference;
  // Browsers reject a message without an arrival, so a gap that would fill one is left out.
  const size_t longestGap =
      std::min(kMaxPacketsPerMessage, (room - format::kHeaderSize - 2) / 2 * kFewestPerChunk) - 1;
  const size_t start =
      std::max<size_t>(unreported_ - first_, firstArrival - std::min(firstArrival, longestGap));

  std::array<uint8_t, kMaxPacketsPerMessage> statuses;
  std::array<uint8_t, kMaxPacketsPerMessage * 2> deltas;
  size_t count = 0;
  size_t deltaBytes = 0;
  int64_t previous = reference * format::kTicksPerReference;
  for (; start + count < arrivals_.size() && count < statuses.size(); ++count) {
    const int64_t arrival = arrivals_[start + count];
    const int64_t delta = arrival == kNoArrival ? 0 : arrival - previous;
    if (!std::in_range<int16_t>(delta)) break;
    uint8_t status = std::in_range<uint8_t>(delta) ? format::kSmallDelta : format::kLargeDelta;
    if (arrival == kNoArrival) status = format::kNotReceived;
    const size_t mostChunkBytes = (count / kFewestPerChunk + 1) * 2;
    if (format::kHeaderSize + mostChunkBytes + deltaBytes + status > room) break;

    if (status == format::kSmallDelta) deltas[deltaBytes] = static_cast<uint8_t>(delta);
    if (status == format::kLargeDelta) write16(deltas, deltaBytes, static_cast<uint16_t>(delta));
    statuses[count] = status;
    deltaBytes += status;
    previous += delta;
  }

  const int64_t base = first_ + static_cast<int64_t>(start);
  write16(out, 0, static_cast<uint16_t>(base));
  write16(out, 2, static_cast<uint16_t>(count));
  write32(out, 4, static_cast<uint32_t>(reference) << 8 | messageCount_++);
  size_t size = format::kHeaderSize;
  for (auto rest = std::span(statuses).first(count); !rest.empty(); size += 2) {
    const auto [chunk, covered] = nextChunk(rest);
    write16(out, size, chunk);
    rest = rest.subspan(covered);
  }
  std::copy_n(deltas.begin(), deltaBytes, &out[size]);
  for (size += deltaBytes; size % 4 != 0; ++size) out[size] = 0;

  unreported_ = base + static_cast<int64_t>(count);
  forgetBefore(unreported_ - kKeptAfterReport);
  return size;
}

void FeedbackRecorder::forgetBefore(int64_t sequence) {
  if (sequence <= first_) return;
  arrivals_.drop(sequence - first_);
  first_ = sequence;
  unreported_ = std::max(unreported_, first_);
}

}  // namespace erizo
