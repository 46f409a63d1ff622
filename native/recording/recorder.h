#pragma once

#include "media/controls.h"
#include "recording/pipe_writer.h"
#include "recording/recorded_audio.h"
#include "recording/recorded_video.h"

namespace erizo {

// A sink that writes its stream to a socket as Matroska, for FFmpeg to make a file of. The
// recording runs from its creation to finish(), whatever comes or fails to come in between.
class Recorder final : public Actor, MediaSink {
 public:
  static constexpr Duration kTickInterval = 100ms;
  // FFmpeg needs a picture to begin. With none after this long, the recording begins with black.
  static constexpr Duration kFirstKeyframeWait = 1500ms;

  Recorder(Worker& worker, ObjectId id, ObjectId branch, const std::vector<TrackConfig>& tracks,
           std::shared_ptr<FileDescriptor> socket, const MediaEventHandler& onEvent);
  ~Recorder() override;

  // It writes what it holds, and then destroys itself, which closes the socket.
  void finish();

  void onMessage(Message& /*message*/) override {}

 private:
  // A video alone is as long as its last frame says, so after a longer pause it ends with black.
  static constexpr Duration kLongestFinalPause = 300ms;

  void onPackets(std::span<const PacketRef> packets) override;
  void onLayersChanged() override { followLayers(); }
  void onSourceGone() override { source_ = nullptr; }

  void tick();
  void followLayers();
  void detach();
  void drain();
  FrameOutput outputFor(MediaKind kind);
  Duration timeOf(const Packet& packet, uint32_t clockRate);
  Duration elapsed() const { return worker().now() - start_; }
  bool awaitsPicture() const { return video_ && !video_->lastFrameTime(); }

  OneToManyProcessor::Branch* source_;
  const MediaEventHandler& onEvent_;
  const Time start_;
  CaptureClock clock_;
  PipeWriter pipe_;
  uint32_t audioClockRate_ = 0;
  std::optional<RecordedAudio> audio_;
  std::optional<RecordedVideo> video_;
  bool finished_ = false;
  Timer tick_;
};

}  // namespace erizo
