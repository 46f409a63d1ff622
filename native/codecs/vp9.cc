#include "codecs/vp9.h"

namespace erizo {

std::optional<Vp9Descriptor> parseVp9(Bytes payload) {
  if (payload.size() < 2) return std::nullopt;
  const uint8_t flags = payload[0];
  size_t at = 1;
  if (const bool hasPictureId = (flags & 0x80) != 0; hasPictureId) {
    at += (payload[at] & 0x80) != 0 ? 2 : 1;
  }
  if (at >= payload.size()) return std::nullopt;

  Vp9Descriptor descriptor;
  if (const bool hasLayers = (flags & 0x20) != 0; hasLayers) {
    descriptor.spatialLayer = payload[at] >> 1 & 0x07;
  }
  const bool predicted = (flags & 0x40) != 0;
  const bool startsFrame = (flags & 0x08) != 0;
  descriptor.startsKeyframe = !predicted && startsFrame && descriptor.spatialLayer == 0;
  return descriptor;
}

}  // namespace erizo
