#pragma once

#include "media/incoming_audio.h"
#include "media/incoming_video.h"
#include "media/media_stream.h"

namespace erizo {

// A stream that a client or a link brings. It may live on another Worker than its connection.
class PublishedStream final : public MediaStream, public Actor {
 public:
  static constexpr Duration kReportInterval = 1s;

  PublishedStream(Worker& worker, ObjectId id, ActorRef connection,
                  const std::vector<TrackConfig>& tracks, const MediaEventHandler& onEvent);

  void onMessage(Message& message) override;
  void onPacketReceived(const PacketRef& packet) override;
  void control(const PublicationControls& controls);
  // Takes over a branch of another stream, with its subscribers.
  void adopt(ActorRef branch);
  StreamStats stats() const override;

  OneToManyProcessor& processor() { return processor_; }

 private:
  void onSourceClock(const SourceClock& clock);
  void onKeyframeWanted(KeyframeWanted wanted);
  void tick();
  void sendReport(ReceiveReporter& reporter);

  ActorRef connection_;
  const MediaEventHandler& onEvent_;
  OneToManyProcessor processor_;
  std::optional<IncomingAudio> audio_;
  std::optional<IncomingVideo> video_;
  bool speaking_ = false;
  Time nextReport_;
  Timer tick_;
};

}  // namespace erizo
