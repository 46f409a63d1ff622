#pragma once

#include "media/media_packet.h"
#include "media/messages.h"

namespace erizo {

// Measures a published video's layers, and works out which of them subscribers can choose.
class LayerMeter {
 public:
  static constexpr Duration kInterval = 250ms;
  // A layer has stopped when the others have gone on this long without it. Measured against them
  // and not the clock, because a shared screen can be still for minutes.
  static constexpr Duration kStoppedAfter = 400ms;
  // How long a publisher has to start a layer that it was asked for.
  static constexpr Duration kStartGrace = 3s;

  explicit LayerMeter(size_t encodings) : encodings_(encodings) {}

  // A layer that waits for a repair has not stopped.
  void onArrival(uint8_t spatial, Time now) { layers_[spatial].lastPacket = now; }
  // Returns whether the offer has changed.
  bool onPacket(const MediaNote& note, bool inKeyframe, Time now);
  void setActiveLayers(uint8_t count, Time now);
  // Offers every layer for a while, as if each had just been asked for.
  void expectAll(Time now);
  // Call every kInterval.
  void update(Time now);
  SourceLayers offer(Time now) const;

 private:
  struct Spatial {
    // Of each temporal layer alone.
    std::array<uint32_t, kLayerCount> bytes{};
    std::array<float, kLayerCount> kilobits{};
    int samples = 0;
    uint8_t topTemporal = 0;
    bool flowing = false;
    // Since when `bytes` has been counted, and whether that time is worth measuring.
    Time since;
    bool ordinary = false;
    int samplesSkipped = 0;
    Time lastPacket = kLongAgo;
    Time askedUntil = kLongAgo;
  };

  static void measure(Spatial& spatial, Time now);
  float kilobitsOf(uint8_t spatial, uint8_t temporal) const;

  size_t encodings_;
  uint8_t activeLayers_ = kLayerCount;
  std::array<Spatial, kLayerCount> layers_;

  Time newestAtUpdate_ = kLongAgo;
};

}  // namespace erizo
