#pragma once

#include "media/media_stream.h"
#include "media/one_to_many_processor.h"
#include "media/pipeline.h"
#include "media/receive_stages.h"

namespace erizo {

// A stream that a client sends. It may live on another Worker than its connection.
class PublishedStream final : public MediaStream, public Actor {
 public:
  static constexpr Duration kReportInterval = 1s;
  // A frame is no use to a decoder until it is whole, so its packets wait this long for the last.
  // They then share one hop between Workers, and one GSO message per subscriber.
  static constexpr Duration kFrameHold = 2ms;

  PublishedStream(Worker& worker, ObjectId id, ActorRef connection,
                  const std::vector<TrackConfig>& tracks);

  void onMessage(Message& message) override;
  void onPacketReceived(const PacketRef& packet) override;
  StreamStats stats() const override;

  OneToManyProcessor& processor() { return processor_; }

 private:
  static constexpr size_t kMaxHeldPackets = 32;
  using Track = Pipeline<ReceiveReporter, PayloadInspector, KeyframeRequester>;

  void releaseFrame();
  void requestKeyframeIfDue();
  void sendReports();

  ActorRef connection_;
  PerKind<std::optional<Track>> tracks_;
  OneToManyProcessor processor_;
  std::vector<PacketRef> heldFrame_;
  Timer frameTimer_;
  Timer keyframeTimer_;
  Timer reportTimer_;
};

}  // namespace erizo
