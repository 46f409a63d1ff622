#include "media/layer_meter.h"

#include <algorithm>

namespace erizo {
namespace {

// About what browsers spend on each of three layers, for those that have not been measured yet.
constexpr std::array<float, kLayerCount> kUsualKilobits{150, 500, 1500};
constexpr int kSamplesInAverage = 4;
// So that a stream of nothing but keyframes is priced too.
constexpr int kMaxSamplesSkipped = 3;
constexpr Duration kLongestSample = 2s;

}  // namespace

bool LayerMeter::onPacket(const MediaNote& note, bool inKeyframe, Time now) {
  const Layer layer = note.payload.layer;
  Spatial& spatial = layers_[layer.spatial];
  spatial.bytes[layer.temporal] += note.header.payload.size;
  spatial.lastPacket = now;
  // A keyframe is a one-off that the pacer absorbs, not a reason to change layers.
  if (inKeyframe) spatial.ordinary = false;
  const bool changed = !spatial.flowing || layer.temporal > spatial.topTemporal;
  if (!spatial.flowing) spatial.since = now;
  spatial.flowing = true;
  spatial.topTemporal = std::max(spatial.topTemporal, layer.temporal);
  return changed;
}

void LayerMeter::setActiveLayers(uint8_t count, Time now) {
  for (uint8_t index = activeLayers_; index < count; ++index) {
    layers_[index].askedUntil = now + kStartGrace;
  }
  activeLayers_ = count;
}

void LayerMeter::expectAll(Time now) {
  for (Spatial& spatial : layers_) spatial.askedUntil = now + kStartGrace;
}

void LayerMeter::update(Time now) {
  Time newest = kLongAgo;
  for (Spatial& spatial : layers_) {
    newest = std::max(newest, spatial.lastPacket);
    if (spatial.lastPacket + kStoppedAfter < newestAtUpdate_) spatial.flowing = false;
    // A silent interval is added to the next, or a slow frame rate would look like a high bitrate.
    if (spatial.bytes != decltype(spatial.bytes){}) measure(spatial, now);
    if (!spatial.flowing) spatial.ordinary = false;
  }
  newestAtUpdate_ = newest;
}

void LayerMeter::measure(Spatial& spatial, Time now) {
  const Duration span =
      std::clamp(now - std::exchange(spatial.since, now), kInterval, kLongestSample);
  const auto bytes = std::exchange(spatial.bytes, {});
  if (!std::exchange(spatial.ordinary, true) && ++spatial.samplesSkipped <= kMaxSamplesSkipped)
    return;
  spatial.samplesSkipped = 0;
  spatial.samples = std::min(spatial.samples + 1, kSamplesInAverage);
  for (size_t temporal = 0; temporal < kLayerCount; ++temporal) {
    const float sample = 8 * static_cast<float>(bytes[temporal]) / static_cast<float>(span / 1ms);
    spatial.kilobits[temporal] +=
        (sample - spatial.kilobits[temporal]) / static_cast<float>(spatial.samples);
  }
}

SourceLayers LayerMeter::offer(Time now) const {
  SourceLayers offer{.simulcast = encodings_ > 1};
  for (uint8_t index = 0; index < kLayerCount; ++index) {
    const Spatial& spatial = layers_[index];
    const bool exists = index < encodings_ || spatial.lastPacket != kLongAgo;
    const bool onRequest = index >= activeLayers_ || now < spatial.askedUntil;
    const bool notBegun = index == 0 && newestAtUpdate_ == kLongAgo;
    offer.flowing[index] = spatial.flowing;
    if (!spatial.flowing && !(exists && onRequest) && !notBegun) continue;
    for (uint8_t temporal = 0; temporal <= spatial.topTemporal; ++temporal) {
      float total = 0;
      for (uint8_t below = offer.simulcast ? index : 0; below <= index; ++below) {
        total += kilobitsOf(below, temporal);
      }
      offer.kilobits[index][temporal] = static_cast<uint16_t>(std::clamp(total, 1.0F, 65'000.0F));
    }
  }
  return offer;
}

float LayerMeter::kilobitsOf(uint8_t spatial, uint8_t temporal) const {
  const Spatial& layer = layers_[spatial];
  if (layer.samples == 0) {
    return kUsualKilobits[spatial] * static_cast<float>(temporal + 1) /
           static_cast<float>(layer.topTemporal + 1);
  }
  float total = 0;
  for (size_t index = 0; index <= temporal; ++index) total += layer.kilobits[index];
  return total;
}

}  // namespace erizo
