#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <optional>

#include "congestion/feedback_format.h"
#include "runtime/bytes.h"
#include "runtime/clock.h"

namespace erizo {

// A view of a transport-cc message that has been checked in full.
class FeedbackReader {
 public:
  static constexpr Duration kReferenceUnit =
      feedback_format::kTick * feedback_format::kTicksPerReference;

  // `fci` starts at the base sequence number.
  static std::optional<FeedbackReader> parse(Bytes fci) {
    if (fci.size() < feedback_format::kHeaderSize) return std::nullopt;
    FeedbackReader reader(fci);
    size_t deltaBytes = 0;
    bool reserved = false;
    reader.deltasAt_ = reader.forEachRun([&](int status, int length) {
      reserved = reserved || status == feedback_format::kReserved;
      deltaBytes += static_cast<size_t>(status * length);
    });
    if (reserved || reader.deltasAt_ + deltaBytes > fci.size()) return std::nullopt;
    return reader;
  }

  uint16_t baseSequence() const { return read16(fci_, 0); }
  int packetCount() const { return read16(fci_, 2); }
  uint32_t referenceTime() const { return read32(fci_, 4) >> 8; }  // Wraps at 24 bits.

  // Calls visit(index from the base, arrival after the reference time) for each packet received.
  template <typename Visit>
  void forEachArrival(Visit visit) const {
    size_t at = deltasAt_;
    int index = 0;
    int64_t ticks = 0;
    forEachRun([&](int status, int length) {
      for (int step = 0; status != feedback_format::kNotReceived && step < length; ++step) {
        ticks += status == feedback_format::kSmallDelta ? fci_[at]
                                                        : static_cast<int16_t>(read16(fci_, at));
        at += static_cast<size_t>(status);
        visit(index + step, ticks * feedback_format::kTick);
      }
      index += length;
    });
  }

 private:
  explicit FeedbackReader(Bytes fci) : fci_(fci) {}

  // Returns where the chunks end, which is beyond the message if some are missing.
  template <typename Visit>
  size_t forEachRun(Visit visit) const {
    namespace format = feedback_format;
    size_t at = format::kHeaderSize;
    for (int left = packetCount(); left > 0; at += 2) {
      if (at + 2 > fci_.size()) return at + 2;
      const int chunk = read16(fci_, at);
      if ((chunk & format::kVectorFlag) == 0) {
        const int length = std::min(left, chunk & format::kMaxRun);
        visit(chunk >> format::kRunBits, length);
        left -= length;
        continue;
      }
      const int bits = (chunk & format::kTwoBitFlag) != 0 ? 2 : 1;
      for (int shift = format::kVectorBits - bits; shift >= 0 && left > 0; shift -= bits, --left) {
        visit(chunk >> shift & ((1 << bits) - 1), 1);
      }
    }
    return at;
  }

  Bytes fci_;
  size_t deltasAt_ = 0;
};

}  // namespace erizo
