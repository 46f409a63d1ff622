#pragma once

#include <optional>

#include "media/forwarding.h"

namespace erizo {

// What a subscriber is to get of a video.
struct VideoTarget {
  Layer layer;
  // The best spatial layer up to that one which is flowing now.
  uint8_t reachable = 0;
  // Keyframes only, this far apart; 0 for every frame.
  Duration slideInterval{};

  bool operator==(const VideoTarget&) const = default;
};

// Decides which packets of a video a subscriber gets, so that it can always decode them: it moves
// between encodings and up spatial layers at keyframes, and up temporal ones at switch points. The
// old layer plays on until the new one can begin. Each encoding's packets come in order.
class LayerSelector {
 public:
  // Empty to pause.
  void setTarget(const std::optional<VideoTarget>& target);
  bool process(Forwarding& packet);

  // The encoding whose keyframe it is waiting for.
  std::optional<uint8_t> awaitedKeyframe(const SourceLayers& layers, Time now) const;
  const std::optional<VideoTarget>& target() const { return target_; }
  // Empty while nothing is forwarded.
  const std::optional<Layer>& current() const { return current_; }
  uint8_t encoding() const { return encoding_; }
  // It waits for the keyframe of a lower simulcast encoding.
  bool isLeavingEncoding() const {
    return simulcast_ && flowing_ && target_ && target_->reachable < encoding_;
  }

 private:
  // So that a keyframe that somebody else asked for can serve.
  static constexpr Duration kSlideTolerance = 300ms;

  bool startsAt(const Forwarding& packet) const;
  void start(Forwarding& packet);
  void beginPicture(const PayloadInfo& payload);

  std::optional<VideoTarget> target_;
  std::optional<Layer> current_;
  // False between slides, when there is a current layer but nothing of it to send.
  bool flowing_ = false;
  bool simulcast_ = false;
  uint8_t encoding_ = 0;
  uint32_t generation_ = 0;
  uint32_t pictureTimestamp_ = 0;
  Time lastSlide_ = kLongAgo;
};

}  // namespace erizo
