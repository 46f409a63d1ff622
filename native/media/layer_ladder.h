#pragma once

#include "congestion/allocator.h"
#include "media/controls.h"
#include "media/layer_selector.h"
#include "runtime/load_meter.h"

namespace erizo {

// The choices that a source's offer and a subscriber's controls leave open, from worst to best. The
// allocator sees their bitrates and picks one.
class LayerLadder {
 public:
  void build(const SourceLayers& layers, const SubscriptionControls& controls);
  // After build(): takes away the choices that the Worker has no time for.
  void shed(LoadMeter::Shedding shedding);

  Claim& claim() { return claim_; }
  // Empty if nothing was granted.
  std::optional<VideoTarget> granted(const SourceLayers& layers) const;
  bool pausedForBandwidth() const {
    return shedWhole_ || (claim_.stepCount > 0 && claim_.granted < 0);
  }
  bool shedWhole() const { return shedWhole_; }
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
  // Better steps are on offer, but not to this subscriber.
  bool cutShort_ = false;
  bool shedWhole_ = false;
};

}  // namespace erizo
