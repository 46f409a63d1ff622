#include "codecs/picture_counters.h"

namespace erizo {
namespace {

constexpr uint8_t kLongPictureId = 0x80;

// Each wraps at its own width when it is written.
PictureCounters wrapCounters(int pictureId, int baseLayerIndex, int keyIndex) {
  return {static_cast<uint16_t>(pictureId), static_cast<uint8_t>(baseLayerIndex),
          static_cast<uint8_t>(keyIndex)};
}

}  // namespace

void DescriptorReader::readPictureId(PayloadInfo& info) {
  info.positions.pictureId = at_;
  const uint8_t high = next();
  info.counters.pictureId = (high & kLongPictureId) != 0 ? (high << 8 | next()) & 0x7fff : high;
}

void DescriptorReader::readBaseLayerIndex(PayloadInfo& info) {
  info.positions.baseLayerIndex = at_;
  info.counters.baseLayerIndex = next();
}

void writeCounters(MutableBytes payload, CounterPositions positions, PictureCounters counters) {
  if (const size_t at = positions.pictureId; at != 0) {
    if ((payload[at] & kLongPictureId) != 0) {
      write16(payload, at, kLongPictureId << 8 | counters.pictureId);
    } else {
      payload[at] = counters.pictureId & 0x7f;
    }
  }
  if (const size_t at = positions.baseLayerIndex; at != 0) payload[at] = counters.baseLayerIndex;
  if (const size_t at = positions.keyIndex; at != 0) {
    payload[at] = (payload[at] & 0xe0) | (counters.keyIndex & 0x1f);
  }
}

void CounterRewriter::restartAt(PictureCounters input) {
  if (!last_) return;
  offset_ = wrapCounters(last_->pictureId + 1 - input.pictureId,
                         last_->baseLayerIndex + 1 - input.baseLayerIndex,
                         last_->keyIndex + 1 - input.keyIndex);
}

PictureCounters CounterRewriter::map(PictureCounters input) {
  return last_.emplace(wrapCounters(input.pictureId + offset_.pictureId,
                                    input.baseLayerIndex + offset_.baseLayerIndex,
                                    input.keyIndex + offset_.keyIndex));
}

}  // namespace erizo
