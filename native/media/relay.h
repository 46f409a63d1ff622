#pragma once

#include <deque>

#include "media/sent_stream.h"

namespace erizo {

// A stream that another engine receives. That engine chooses layers for its own subscribers, so
// each simulcast encoding goes on an SSRC of its own, with all its temporal and SVC layers.
class Relay final : public SentStream, MediaSink, Pinned {
 public:
  Relay(Worker& worker, Ids ids, StreamOutput& output, const std::vector<TrackConfig>& tracks);
  ~Relay() override;

  // How many of the lowest encodings to send. The first call says that the other end is ready.
  void setLayers(uint8_t count);
  void onTransportReady();
  // Call about every 100 ms.
  void tick();

  void onPacketReceived(const PacketRef& packet) override;
  void onKeyframeRequest(OutgoingVideo& video) override;
  StreamStats stats() const override;

  // Null where it has none.
  OutgoingAudio* audio() { return audio_ ? &*audio_ : nullptr; }
  std::deque<OutgoingVideo>& encodings() { return encodings_; }

 private:
  void onPackets(std::span<const PacketRef> packets) override;
  void onLayersChanged() override { followDemand(); }
  void onSourceGone() override { source_ = nullptr; }
  bool started() const { return layers_ && transportReady_ && source_ != nullptr; }
  void followDemand();

  Worker& worker_;
  OneToManyProcessor::Branch* source_;
  Ids ids_;
  std::optional<uint8_t> layers_;
  bool transportReady_ = false;
  std::optional<OutgoingAudio> audio_;
  std::deque<OutgoingVideo> encodings_;
};

}  // namespace erizo
