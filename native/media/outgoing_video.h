#pragma once

#include "media/layer_ladder.h"
#include "media/outgoing_track.h"
#include "media/pipeline.h"

namespace erizo {

// A subscribed video track. It sends again only on RTX: repeating a sequence number with another
// transport-cc value in its header would reuse an SRTP nonce.
class OutgoingVideo final : public OutgoingTrack {
 public:
  using Source = OneToManyProcessor::Branch;

  static constexpr Duration kRetention = 1500ms;
  // How often one subscriber can ask the publisher for a keyframe of one layer.
  static constexpr Duration kKeyframeRequestInterval = 1s;
  // Retransmissions are limited to this share of the packets sent, so that loss on a congested link
  // does not feed itself.
  static constexpr float kResendShare = 0.4F;
  static constexpr float kMaxResendBurst = 100;
  // With the pacer this far behind, a keyframe takes the place of what is still waiting.
  static constexpr Duration kStaleQueue = 150ms;

  OutgoingVideo(StreamOutput& output, const TrackConfig& track);

  void onPacket(const PacketRef& packet, Source& source, Time now);
  void tick(Source& source, Time now);

  LayerLadder& ladder() { return ladder_; }
  // After the allocator has run.
  void takeGrant(Source& source, Time now);
  SubscriptionState state(const SourceLayers& layers) const;

  void onKeyframeRequest(Source& source, Time now);
  void onNack(uint16_t sequence, Time now);

  size_t write(const QueuedPacket& queued, uint16_t transportSequence, MutableBytes out) override;
  bool canProbe() const { return config_.rtxPayloadType && config_.hasTransportFeedback(); }
  bool hasProbePayload() { return probePayload() != nullptr; }
  size_t writeProbe(uint16_t transportSequence, MutableBytes out);

 private:
  void requestKeyframeIfNeeded(Source& source, Time now);
  void dropBacklog();
  const OutgoingPacket* probePayload();
  size_t writeRtx(const OutgoingPacket& packet, uint16_t transportSequence, MutableBytes out);
  RtpFields nextRtxFields(uint32_t timestamp, bool marker);

  Pipeline<LayerSelector, HeaderRewriter> pipeline_;
  bool clientWantsKeyframe_ = false;
  float resendAllowance_ = kMaxResendBurst / 4;
  uint16_t lastLargePacket_ = 0;
  uint16_t rtxSequence_;
  uint32_t lastTimestamp_ = 0;
  std::array<Time, kLayerCount> lastKeyframeRequest_{kLongAgo, kLongAgo, kLongAgo};
  LayerLadder ladder_;
};

}  // namespace erizo
