#pragma once

#include "media/sent_stream.h"

namespace erizo {

// A stream that a client receives.
class SubscribedStream final : public SentStream, MediaSink, Pinned {
 public:
  SubscribedStream(Worker& worker, Ids ids, StreamOutput& output,
                   const std::vector<TrackConfig>& tracks, const MediaEventHandler& onEvent);
  ~SubscribedStream() override;

  // Media flows once the client has confirmed the stream and its transport is up. Any earlier, the
  // first keyframe would be lost.
  void onClientReady();
  void onTransportReady();
  void control(const SubscriptionControls& controls);

  void onPacketReceived(const PacketRef& packet) override;
  // Call about every 100 ms.
  void tick();
  StreamStats stats() const override;

  // Its video's bid for the connection's bandwidth; null if it has none. takeGrant() follows.
  Claim* makeClaim();
  void takeGrant();
  Bitrate probeBitrate() const { return controls_.probeBitrate; }
  bool pausedForBandwidth() const { return reported_.pausedForBandwidth; }

  // Null where it has no such track.
  OutgoingAudio* audio() { return audio_ ? &*audio_ : nullptr; }
  OutgoingVideo* video() { return video_ ? &*video_ : nullptr; }
  // Null until media may flow.
  OutgoingVideo* startedVideo() { return started() ? video() : nullptr; }

  void onKeyframeRequest(OutgoingVideo& video) override;
  void onRemb(uint64_t bitsPerSecond) override { remoteEstimate_ = bitsPerSecond; }

 private:
  void prefetchFor(MediaKind kind, size_t depth) const override;
  void onPackets(std::span<const PacketRef> packets) override;
  void flush() override { output_.flush(); }
  void onLayersChanged() override { output_.reallocate(); }
  void onSourceGone() override { source_ = nullptr; }
  bool started() const { return clientReady_ && transportReady_ && source_ != nullptr; }

  Worker& worker_;
  OneToManyProcessor::Branch* source_;
  StreamOutput& output_;
  // The ladder knows too, but is not in the cache when packets come.
  bool shed_ = false;
  bool clientReady_ = false;
  bool transportReady_ = false;
  std::optional<OutgoingAudio> audio_;
  std::optional<OutgoingVideo> video_;
  Ids ids_;
  const MediaEventHandler& onEvent_;
  SubscriptionControls controls_;
  SubscriptionState reported_;
  uint64_t remoteEstimate_ = 0;
};

}  // namespace erizo
