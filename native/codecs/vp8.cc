#include "codecs/vp8.h"

namespace erizo {
namespace {

constexpr uint16_t kPictureIdMask = 0x7fff;
constexpr uint8_t kLongPictureId = 0x80;
constexpr uint8_t kKeyIndexMask = 0x1f;

Vp8Counters wrapVp8Counters(int pictureId, int baseLayerIndex, int keyIndex) {
  return {static_cast<uint16_t>(pictureId & kPictureIdMask), static_cast<uint8_t>(baseLayerIndex),
          static_cast<uint8_t>(keyIndex & kKeyIndexMask)};
}

}  // namespace

std::optional<Vp8Descriptor> parseVp8(Bytes payload) {
  uint8_t at = 0;
  // Reading past the end gives zeros; the size is checked once, below.
  const auto next = [&]() -> uint8_t { return ++at <= payload.size() ? payload[at - 1] : 0; };

  Vp8Descriptor descriptor;
  const uint8_t first = next();
  const uint8_t present = (first & 0x80) != 0 ? next() : 0;
  if ((present & 0x80) != 0) {
    descriptor.pictureIdAt = at;
    const uint8_t high = next();
    descriptor.counters.pictureId =
        (high & kLongPictureId) != 0 ? (high << 8 | next()) & kPictureIdMask : high;
  }
  if ((present & 0x40) != 0) {
    descriptor.baseLayerIndexAt = at;
    descriptor.counters.baseLayerIndex = next();
  }
  if ((present & 0x10) != 0) {
    descriptor.keyIndexAt = at;
    descriptor.counters.keyIndex = next() & kKeyIndexMask;
  } else if ((present & 0x20) != 0) {
    next();
  }
  if (at >= payload.size()) return std::nullopt;

  const bool startsFirstPartition = (first & 0x17) == 0x10;
  descriptor.startsKeyframe = startsFirstPartition && (payload[at] & 0x01) == 0;
  return descriptor;
}

void writeVp8Counters(MutableBytes payload, const Vp8Descriptor& descriptor, Vp8Counters counters) {
  if (const size_t at = descriptor.pictureIdAt; at != 0) {
    if ((payload[at] & kLongPictureId) != 0) {
      write16(payload, at, kLongPictureId << 8 | counters.pictureId);
    } else {
      payload[at] = counters.pictureId & 0x7f;
    }
  }
  if (const size_t at = descriptor.baseLayerIndexAt; at != 0) payload[at] = counters.baseLayerIndex;
  if (const size_t at = descriptor.keyIndexAt; at != 0) {
    payload[at] = (payload[at] & ~kKeyIndexMask) | counters.keyIndex;
  }
}

void Vp8Rewriter::restartAt(Vp8Counters input) {
  if (!last_) return;
  offset_ = wrapVp8Counters(last_->pictureId + 1 - input.pictureId,
                            last_->baseLayerIndex + 1 - input.baseLayerIndex,
                            last_->keyIndex + 1 - input.keyIndex);
}

Vp8Counters Vp8Rewriter::map(Vp8Counters input, bool newest) {
  const Vp8Counters output = wrapVp8Counters(input.pictureId + offset_.pictureId,
                                             input.baseLayerIndex + offset_.baseLayerIndex,
                                             input.keyIndex + offset_.keyIndex);
  if (newest) last_ = output;
  return output;
}

}  // namespace erizo
