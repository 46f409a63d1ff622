#include "codecs/vp8.h"

#include <algorithm>

#include "codecs/picture_counters.h"

namespace erizo {
namespace {

std::optional<PayloadInfo> readVp8Descriptor(DescriptorReader& reader) {
  PayloadInfo info;
  const uint8_t first = reader.next();
  const uint8_t present = (first & 0x80) != 0 ? reader.next() : 0;
  if ((present & 0x80) != 0) reader.readPictureId(info);
  if ((present & 0x40) != 0) reader.readBaseLayerIndex(info);

  const bool hasLayer = (present & 0x20) != 0;
  const bool hasKeyIndex = (present & 0x10) != 0;
  if (hasKeyIndex) info.positions.keyIndex = reader.position();
  const uint8_t last = hasLayer || hasKeyIndex ? reader.next() : 0;
  if (hasKeyIndex) info.counters.keyIndex = last & 0x1f;
  if (hasLayer) info.layer.temporal = std::min<uint8_t>(last >> 6, kTopLayer);
  // The Y bit: this frame depends on the base layer alone.
  if (info.layer.temporal > 0 && (last & 0x20) != 0) {
    info.switchFrom = info.layer.temporal - 1;
    info.switchTo = info.layer.temporal;
  }
  if (!reader.hasMore()) return std::nullopt;

  const bool startsFirstPartition = (first & 0x17) == 0x10;
  info.entryPoint = startsFirstPartition && (reader.rest()[0] & 0x01) == 0;
  return info;
}

}  // namespace

std::optional<PayloadInfo> parseVp8(Bytes payload) {
  DescriptorReader reader(payload);
  return readVp8Descriptor(reader);
}

Bytes vp8Data(Bytes payload) {
  DescriptorReader reader(payload);
  return readVp8Descriptor(reader) ? reader.rest() : Bytes{};
}

}  // namespace erizo
