#pragma once

#include "congestion/allocator.h"
#include "media/controls.h"
#include "media/layer_selector.h"

namespace erizo {

// The choices that a source's offer and a subscriber's controls leave open, from worst to best. The
// allocator sees their bitrates and picks one.
class LayerLadder {
 public:
  void build(const SourceLayers& layers, const SubscriptionControls& controls);

  Claim& claim() { return claim_; }
  // Empty if nothing was granted.
  std::optional<VideoTarget> granted(const SourceLayers& layers) const;
  bool pausedForBandwidth() const { return claim_.stepCount > 0 && claim_.granted < 0; }
  int wantedSpatial() const;

 private:
  static constexpr Duration kFallbackSlideInterval = 2s;

  void addLayers(const SourceLayers& layers, uint8_t spatial, const SubscriptionControls& controls);
  void addSlides(const SourceLayers& layers, uint8_t spatial, Duration interval);
  void add(const VideoTarget& target, Bitrate cost, Bitrate limit = 0);

  Claim claim_{};
  std::array<VideoTarget, Claim::kMaxSteps> targets_{};
  // The subscriber's own limits.
  std::optional<Layer> ceiling_;
  bool cutByBitrate_ = false;
};

}  // namespace erizo
