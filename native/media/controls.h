#pragma once

#include <functional>
#include <optional>
#include <variant>

#include "codecs/payload_info.h"
#include "congestion/bitrate.h"
#include "runtime/message.h"

// What the application sets on streams, and hears from them. lib/erizojs/engine.ts explains each.
namespace erizo {

struct PublicationControls {
  bool audio = true;
  bool video = true;
  Bitrate maxVideoBitrate = 0;
  uint8_t activeLayers = kLayerCount;
};

struct SubscriptionControls {
  bool audio = true;
  bool video = true;
  Layer maxLayer{kTopLayer, kTopLayer};
  bool pinned = false;
  Bitrate maxVideoBitrate = 0;
  int priority = 0;
  Duration slideShow{};
  std::optional<uint8_t> slideShowBelowLayer;
  Bitrate probeBitrate = 0;
};

struct SubscriptionState {
  std::optional<Layer> layer;
  bool pausedForBandwidth = false;
  int wantedSpatial = -1;

  bool operator==(const SubscriptionState&) const = default;
};

struct AudioLevel {
  uint8_t level = 0;
};

struct FeedState {
  bool flowing = false;
};

struct RecorderStalled {};

enum class Quality : uint8_t { kGood, kLow, kVeryLow };

using MediaEvent = std::variant<SubscriptionState, AudioLevel, RecorderStalled, FeedState, Quality>;
// Gets the id of the stream, or for Quality of the connection. It runs on any Worker.
using MediaEventHandler = std::function<void(ObjectId, const MediaEvent&)>;

}  // namespace erizo
