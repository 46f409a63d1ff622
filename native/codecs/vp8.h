#pragma once

#include <optional>

#include "runtime/bytes.h"

namespace erizo {

// The counters in a VP8 payload descriptor. A decoder expects each to be continuous.
struct Vp8Counters {
  uint16_t pictureId = 0;
  uint8_t baseLayerIndex = 0;  // TL0PICIDX
  uint8_t keyIndex = 0;

  bool operator==(const Vp8Counters&) const = default;
};

// RFC 7741, section 4.2.
struct Vp8Descriptor {
  Vp8Counters counters;
  // Where each counter is in the payload; 0 if it is absent.
  uint8_t pictureIdAt = 0;
  uint8_t baseLayerIndexAt = 0;
  uint8_t keyIndexAt = 0;
  bool startsKeyframe = false;
};

std::optional<Vp8Descriptor> parseVp8(Bytes payload);

// Overwrites the counters that are present, each at the width it has.
void writeVp8Counters(MutableBytes payload, const Vp8Descriptor& descriptor, Vp8Counters counters);

// Keeps the counters continuous for one subscriber when its source changes.
class Vp8Rewriter {
 public:
  void restartAt(Vp8Counters input);
  Vp8Counters map(Vp8Counters input, bool newest);

 private:
  Vp8Counters offset_;
  std::optional<Vp8Counters> last_;
};

}  // namespace erizo
