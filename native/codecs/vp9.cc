#include "codecs/vp9.h"

#include <algorithm>

#include "codecs/picture_counters.h"

namespace erizo {
namespace {

std::optional<PayloadInfo> readVp9Layers(DescriptorReader& reader) {
  PayloadInfo info;
  const uint8_t flags = reader.next();
  if ((flags & 0x80) != 0) reader.readPictureId(info);
  if (const bool hasLayers = (flags & 0x20) != 0; hasLayers) {
    const uint8_t layers = reader.next();
    info.layer = {std::min<uint8_t>(layers >> 1 & 0x07, kTopLayer),
                  std::min<uint8_t>(layers >> 5, kTopLayer)};
    // The U bit: no later picture of a higher layer depends on an earlier one.
    if ((layers & 0x10) != 0) {
      info.switchFrom = info.layer.temporal;
      info.switchTo = kTopLayer;
    }
    if (const bool flexible = (flags & 0x10) != 0; !flexible) reader.readBaseLayerIndex(info);
  }
  if (!reader.hasMore()) return std::nullopt;

  const bool predicted = (flags & 0x40) != 0;
  const bool startsFrame = (flags & 0x08) != 0;
  info.entryPoint = !predicted && startsFrame && info.layer.spatial == 0;
  info.endsLayerFrame = (flags & 0x04) != 0;
  return info;
}

void skipScalabilityStructure(DescriptorReader& reader) {
  const uint8_t flags = reader.next();
  if (const bool hasSizes = (flags & 0x10) != 0; hasSizes)
    reader.skip(size_t{4} * ((flags >> 5) + 1));
  for (int pictures = (flags & 0x08) != 0 ? reader.next() : 0; pictures > 0; --pictures) {
    reader.skip(reader.next() >> 2 & 0x03);
  }
}

}  // namespace

std::optional<PayloadInfo> parseVp9(Bytes payload) {
  DescriptorReader reader(payload);
  return readVp9Layers(reader);
}

Bytes vp9Data(Bytes payload) {
  DescriptorReader reader(payload);
  if (!readVp9Layers(reader)) return {};
  // A predicted frame in flexible mode lists its references.
  for (bool more = (payload[0] & 0x50) == 0x50; more;) more = (reader.next() & 0x01) != 0;
  if ((payload[0] & 0x02) != 0) skipScalabilityStructure(reader);
  return reader.rest();
}

}  // namespace erizo
