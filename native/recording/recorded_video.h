#pragma once

#include "codecs/frame_assembler.h"
#include "media/layer_selector.h"
#include "recording/frame_output.h"

namespace erizo {

// Makes a track that can be decoded out of a video's best layer. After a loss that was not
// repaired, it writes nothing until the next keyframe. Its first frame is a keyframe, at time 0.
class RecordedVideo {
 public:
  // Browsers send none unasked, and a player can seek only to one.
  static constexpr Duration kKeyframeInterval = 10s;
  static constexpr Duration kKeyframeRequestInterval = 1s;

  using Timing = std::function<Duration(const Packet&)>;

  RecordedVideo(Codec codec, Timing timeOf, FrameOutput output);

  void onPacket(const Packet& packet, const SourceState& source, Time now);
  // Follows the layers. Returns the encoding whose keyframe to ask for.
  std::optional<uint8_t> update(const SourceLayers& layers, Time now);
  // For a file that has to begin or end where there is no picture.
  void writeBlack(Duration time);

  // Empty before the first frame.
  const std::optional<Duration>& lastFrameTime() const { return lastFrameTime_; }

 private:
  struct Picture {
    uint32_t timestamp;
    Duration time;
    bool keyframe = false;
  };

  bool endPicture(Time now);
  void awaitKeyframe();
  void write(Duration time, bool keyframe, Bytes data);

  Codec codec_;
  Timing timeOf_;
  FrameOutput output_;
  LayerSelector selector_;
  FrameAssembler assembler_;
  std::optional<Picture> picture_;
  int64_t nextSequence_ = 0;
  std::optional<Duration> lastFrameTime_;
  Time lastKeyframe_ = kLongAgo;
  Time lastRequest_ = kLongAgo;
};

}  // namespace erizo
