#pragma once

#include <array>
#include <cstddef>
#include <cstdint>

namespace erizo {

// Spatial and temporal alike.
inline constexpr uint8_t kLayerCount = 3;
inline constexpr uint8_t kTopLayer = kLayerCount - 1;

// With simulcast, the spatial layer is the encoding.
struct Layer {
  uint8_t spatial = 0;
  uint8_t temporal = 0;

  bool operator==(const Layer&) const = default;
};

// A decoder expects each of these to run on without a jump.
struct PictureCounters {
  // For AV1, the dependency descriptor's frame number.
  uint16_t pictureId = 0;
  uint8_t baseLayerIndex = 0;  // TL0PICIDX
  uint8_t keyIndex = 0;

  bool operator==(const PictureCounters&) const = default;
};

// Where each counter is in the payload; 0 if it is not there.
struct CounterPositions {
  uint8_t pictureId = 0;
  uint8_t baseLayerIndex = 0;
  uint8_t keyIndex = 0;
};

// What rewriting a dependency descriptor takes. Each mask has a bit for each decode target.
struct DependencyLayout {
  // 0 if the packet has no descriptor that could be read.
  uint8_t targetCount = 0;
  // Bit positions: where the mask of active targets is or would be, and what follows it.
  uint16_t maskBegin = 0;
  uint16_t maskEnd = 0;
  uint16_t end = 0;
  uint16_t active = 0;
  std::array<uint16_t, kLayerCount> upToSpatial{};
  std::array<uint16_t, kLayerCount> upToTemporal{};
};

// What forwarding needs to know of a packet, whatever its codec.
struct PayloadInfo {
  // A decoder can start here: the first packet of a keyframe, or any audio.
  bool entryPoint = false;
  // The last packet of this spatial layer's part of the picture.
  bool endsLayerFrame = false;
  Layer layer;
  // From this picture on, a decoder that has had temporal layer `switchFrom` can take `switchTo`.
  uint8_t switchFrom = 0;
  uint8_t switchTo = 0;
  PictureCounters counters;
  CounterPositions positions;
  DependencyLayout dependencies;
};

}  // namespace erizo
