#include "recording/recorded_video.h"

#include "codecs/filler.h"

namespace erizo {

RecordedVideo::RecordedVideo(Codec codec, Timing timeOf, FrameOutput output)
    : codec_(codec), timeOf_(std::move(timeOf)), output_(std::move(output)), assembler_(codec) {}

void RecordedVideo::onPacket(const Packet& packet, const SourceState& source, Time now) {
  const auto& note = packet.note<MediaNote>();
  if (note.encoding == selector_.encoding() && note.sequence != nextSequence_) awaitKeyframe();
  Forwarding forwarding{note, source, now};
  if (!selector_.process(forwarding)) return;
  nextSequence_ = note.sequence + 1;
  if (note.isPadding()) return;

  if (forwarding.restarts) {
    picture_.reset();
    assembler_.take();
  } else if (picture_ && picture_->timestamp != note.header.timestamp && !endPicture(now)) {
    return;
  }
  if (!picture_) picture_ = {note.header.timestamp, timeOf_(packet)};
  picture_->keyframe = picture_->keyframe || note.payload.entryPoint;
  assembler_.add(note.header.payload.of(packet.bytes()));
  if (note.header.marker) endPicture(now);
}

bool RecordedVideo::endPicture(Time now) {
  const Picture picture = std::exchange(picture_, {}).value();
  const std::vector<uint8_t> frame = assembler_.take();
  if (frame.empty()) {
    awaitKeyframe();
    return false;
  }
  if (picture.keyframe) lastKeyframe_ = now;
  write(picture.time, picture.keyframe, frame);
  return true;
}

void RecordedVideo::awaitKeyframe() {
  const auto target = selector_.target();
  selector_.setTarget(std::nullopt);
  selector_.setTarget(target);
}

std::optional<uint8_t> RecordedVideo::update(const SourceLayers& layers, Time now) {
  VideoTarget best{.layer = {kTopLayer, kTopLayer}};
  for (uint8_t spatial = 0; spatial < kLayerCount; ++spatial) {
    if (layers.flowing[spatial]) best.reachable = spatial;
  }
  selector_.setTarget(best);

  auto encoding = selector_.awaitedKeyframe(layers, now);
  if (!encoding && now - lastKeyframe_ >= kKeyframeInterval) encoding = selector_.encoding();
  if (!encoding || !layers.flowing[*encoding] || now - lastRequest_ < kKeyframeRequestInterval) {
    return std::nullopt;
  }
  lastRequest_ = now;
  return encoding;
}

void RecordedVideo::writeBlack(Duration time) {
  awaitKeyframe();
  write(time, true, fillerFor(codec_));
}

void RecordedVideo::write(Duration time, bool keyframe, Bytes data) {
  // The file counts in milliseconds, and no two frames may share one.
  lastFrameTime_ = lastFrameTime_ ? std::max(time, *lastFrameTime_ + 1ms) : 0us;
  output_(*lastFrameTime_, keyframe, data);
}

}  // namespace erizo
