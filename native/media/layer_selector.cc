#include "media/layer_selector.h"

#include <algorithm>

namespace erizo {

void LayerSelector::setTarget(const std::optional<VideoTarget>& target) {
  target_ = target;
  if (target) return;
  current_.reset();
  flowing_ = false;
}

bool LayerSelector::process(Forwarding& packet) {
  const MediaNote& note = packet.note;
  if (!target_) return false;
  if (note.encoding == encoding_ && note.generation != generation_) flowing_ = false;
  if (startsAt(packet)) start(packet);
  if (!flowing_ || note.encoding != encoding_) return false;
  if (note.isPadding()) {
    packet.leftOut = true;
    return true;
  }

  const Layer layer = note.payload.layer;
  const bool newPicture =
      std::exchange(pictureTimestamp_, note.header.timestamp) != note.header.timestamp;
  if (newPicture && target_->slideInterval > 0us) {
    flowing_ = false;
    return false;
  }
  if (newPicture) beginPicture(note.payload);
  packet.leftOut = layer.temporal > current_->temporal || layer.spatial > current_->spatial;
  packet.leavesOutPicture = packet.leftOut && newPicture;
  packet.out.layer = *current_;
  // For this subscriber the picture ends with the top layer that it gets.
  packet.out.marker =
      note.header.marker || (note.payload.endsLayerFrame && layer.spatial == current_->spatial);
  return true;
}

bool LayerSelector::startsAt(const Forwarding& packet) const {
  const MediaNote& note = packet.note;
  if (!note.payload.entryPoint) return false;
  const bool simulcast = packet.source.layers.simulcast;
  if (const Duration interval = target_->slideInterval; interval > 0us) {
    return packet.now - lastSlide_ >= interval - kSlideTolerance &&
           (!simulcast || note.encoding == target_->reachable);
  }
  if (flowing_ && note.encoding == encoding_) return false;
  return !simulcast || note.encoding == target_->reachable ||
         (note.encoding <= target_->layer.spatial && (!flowing_ || note.encoding > encoding_));
}

void LayerSelector::start(Forwarding& packet) {
  const MediaNote& note = packet.note;
  flowing_ = true;
  encoding_ = note.encoding;
  generation_ = note.generation;
  pictureTimestamp_ = note.header.timestamp;
  lastSlide_ = packet.now;
  current_ = {packet.source.layers.simulcast ? note.encoding : target_->layer.spatial,
              target_->layer.temporal};
  packet.restarts = true;
  simulcast_ = packet.source.layers.simulcast;
}

void LayerSelector::beginPicture(const PayloadInfo& payload) {
  Layer& current = *current_;
  const Layer target = target_->layer;
  // The layers below are always sent too, so going down needs no keyframe.
  if (!simulcast_ && (payload.entryPoint || target.spatial < current.spatial)) {
    current.spatial = target.spatial;
  }

  // While it waits to go down to another encoding, the link is already short.
  const uint8_t wanted = current.spatial > target.spatial ? 0 : target.temporal;
  if (payload.entryPoint || wanted < current.temporal) {
    current.temporal = wanted;
  } else if (current.temporal >= payload.switchFrom) {
    current.temporal = std::clamp(payload.switchTo, current.temporal, wanted);
  }
}

std::optional<uint8_t> LayerSelector::awaitedKeyframe(const SourceLayers& layers, Time now) const {
  if (!target_) return std::nullopt;
  bool waits = !flowing_;
  if (target_->slideInterval > 0us) {
    waits = now - lastSlide_ >= target_->slideInterval;
  } else if (flowing_) {
    waits =
        layers.simulcast ? encoding_ != target_->reachable : current_->spatial < target_->reachable;
  }
  if (!waits) return std::nullopt;
  return layers.simulcast ? target_->reachable : 0;
}

}  // namespace erizo
