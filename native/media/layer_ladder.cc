#include "media/layer_ladder.h"

#include <algorithm>

namespace erizo {
namespace {

bool isOffered(const SourceLayers& layers, int spatial) { return layers.kilobits[spatial][0] > 0; }

uint8_t topTemporalOf(const SourceLayers& layers, uint8_t spatial) {
  uint8_t top = 0;
  while (top < kTopLayer && layers.kilobits[spatial][top + 1] > 0) ++top;
  return top;
}

// The best on offer up to `limit`, or failing that the lowest above it.
std::optional<uint8_t> nearestOffered(const SourceLayers& layers, uint8_t limit) {
  std::optional<uint8_t> nearest;
  for (uint8_t spatial = 0; spatial < kLayerCount; ++spatial) {
    if (isOffered(layers, spatial) && (spatial <= limit || !nearest)) nearest = spatial;
  }
  return nearest;
}

}  // namespace

void LayerLadder::build(const SourceLayers& layers, const SubscriptionControls& controls) {
  const bool wasGranted = claim_.granted >= 0;
  const VideoTarget before = targets_[std::max(claim_.granted, 0)];
  claim_.stepCount = 0;
  claim_.priority = controls.priority;
  claim_.pinned = controls.pinned;
  cutShort_ = false;
  ceiling_ = controls.video ? std::optional(controls.maxLayer) : std::nullopt;

  if (const auto top = nearestOffered(layers, controls.maxLayer.spatial); top && controls.video) {
    if (controls.slideShow > 0us) {
      addSlides(layers, *top, controls.slideShow);
    } else {
      const uint8_t lowest = std::min(controls.slideShowBelowLayer.value_or(0), *top);
      if (controls.slideShowBelowLayer) addSlides(layers, lowest, kFallbackSlideInterval);
      for (uint8_t spatial = lowest; spatial <= *top; ++spatial)
        addLayers(layers, spatial, controls);
    }
  }

  // The steps may have moved, and the allocator goes on from the one that it granted.
  claim_.granted = wasGranted && claim_.stepCount > 0 ? 0 : -1;
  const auto rank = [](const VideoTarget& target) {
    return std::tuple(target.slideInterval == 0us, target.layer.spatial, target.layer.temporal);
  };
  for (size_t step = 0; wasGranted && step < claim_.stepCount; ++step) {
    if (rank(targets_[step]) <= rank(before)) claim_.granted = static_cast<int>(step);
  }
}

void LayerLadder::shed(LoadMeter::Shedding shedding) {
  shedWhole_ = shedding == LoadMeter::Shedding::kPaused && claim_.stepCount > 0;
  if (shedding == LoadMeter::Shedding::kNone) return;
  cutShort_ = true;
  claim_.stepCount = shedWhole_ ? 0 : std::min<size_t>(claim_.stepCount, 1);
  claim_.granted = std::min(claim_.granted, static_cast<int>(claim_.stepCount) - 1);
}

void LayerLadder::addLayers(const SourceLayers& layers, uint8_t spatial,
                            const SubscriptionControls& controls) {
  if (!isOffered(layers, spatial)) return;
  const uint8_t top = std::min(topTemporalOf(layers, spatial), controls.maxLayer.temporal);
  // A larger picture is not worth a quarter of the frame rate.
  const uint8_t first = claim_.stepCount == 0 || top == 0 ? 0 : top - 1;
  for (uint8_t temporal = first; temporal <= top; ++temporal) {
    // The top step also takes temporal layers that have not shown up yet.
    const Layer layer{spatial, temporal == top ? controls.maxLayer.temporal : temporal};
    add({layer}, Bitrate{1000} * layers.kilobits[spatial][temporal], controls.maxVideoBitrate);
  }
}

void LayerLadder::addSlides(const SourceLayers& layers, uint8_t spatial, Duration interval) {
  // A keyframe is about as large as this much of its stream.
  constexpr Duration kKeyframeWorth = 300ms;
  const Bitrate full = Bitrate{1000} * layers.kilobits[spatial][topTemporalOf(layers, spatial)];
  add({.layer = {spatial, 0}, .slideInterval = interval}, full * kKeyframeWorth / interval);
}

void LayerLadder::add(const VideoTarget& target, Bitrate cost, Bitrate limit) {
  if (limit > 0 && cost > limit && claim_.stepCount > 0) {
    cutShort_ = true;
    return;
  }
  targets_[claim_.stepCount] = target;
  claim_.steps[claim_.stepCount++] = cost;
}

std::optional<VideoTarget> LayerLadder::granted(const SourceLayers& layers) const {
  if (claim_.granted < 0) return std::nullopt;
  VideoTarget target = targets_[claim_.granted];
  target.reachable = target.layer.spatial;
  for (uint8_t spatial = 0; spatial <= target.layer.spatial; ++spatial) {
    if (layers.flowing[spatial]) target.reachable = spatial;
  }
  return target;
}

int LayerLadder::wantedSpatial() const {
  if (!ceiling_) return -1;
  if (claim_.granted < 0) return 0;
  const int granted = targets_[claim_.granted].layer.spatial;
  // Whoever has the best on offer would take a better one, were the publisher to manage it.
  const bool hasTheBest = static_cast<size_t>(claim_.granted) + 1 == claim_.stepCount;
  return hasTheBest && !cutShort_ ? std::max<int>(granted, ceiling_->spatial) : granted;
}

}  // namespace erizo
