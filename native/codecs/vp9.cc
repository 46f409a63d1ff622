#include "codecs/vp9.h"

#include <algorithm>

#include "codecs/picture_counters.h"

namespace erizo {

std::optional<PayloadInfo> parseVp9(Bytes payload) {
  DescriptorReader reader(payload);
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

}  // namespace erizo
