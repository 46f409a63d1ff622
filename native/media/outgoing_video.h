#pragma once

#include "media/layer_ladder.h"
#include "media/outgoing_track.h"
#include "media/parameter_watch.h"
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
  // Everybody pays for a keyframe, so a client that keeps asking gets a few and then one in 3 s.
  static constexpr int kClientKeyframeBurst = 3;
  static constexpr Duration kClientKeyframeCost = 3s;
  // Retransmissions are limited to this share of the packets sent, so that loss on a congested link
  // does not feed itself.
  static constexpr float kResendShare = 0.4F;
  static constexpr float kMaxResendBurst = 100;
  static constexpr float kFirstResendBurst = 25;
  static constexpr float kResendsKeptForNacks = 6;
  // On a full link, or with the pacer this far behind, a keyframe takes the place of what is still
  // waiting.
  static constexpr Duration kStaleQueue = 150ms;

  OutgoingVideo(StreamOutput& output, const TrackConfig& track);

  void onPacket(const PacketRef& packet, Source& source, Time now);
  void tick(Source& source, Time now);

  LayerLadder& ladder() { return ladder_; }
  // After the allocator has run.
  void takeGrant(Source& source, Time now);
  // Empty to pause.
  void setTarget(const std::optional<VideoTarget>& target, Source& source, Time now);
  SubscriptionState state(const SourceLayers& layers) const;

  void onKeyframeRequest(Source& source, Time now);
  // For a link, whose other end has already merged and limited its subscribers' requests.
  void passKeyframeRequest(Source& source);
  void onNack(uint16_t sequence, Time now);
  // Transport feedback has passed over a packet, or a copy of it.
  void onUnconfirmed(uint16_t sequence, bool wasResent, Time now);

  size_t write(const QueuedPacket& queued, uint16_t transportSequence, MutableBytes out) override;
  bool canProbe() const { return config_.rtxPayloadType && config_.hasTransportFeedback(); }
  bool hasProbePayload() { return probePayload() != nullptr; }
  size_t writeProbe(uint16_t transportSequence, MutableBytes out);

 private:
  struct Keyframe {
    uint32_t timestamp = 0;
    uint8_t spatial = 0;
    // The sequence number of its last packet so far.
    uint16_t end = 0;
  };

  void requestKeyframeIfNeeded(Source& source, Time now);
  bool replacesBacklog(const OutgoingPacket& keyframe, Time now);
  void dropBacklog();
  void guardParameters(uint16_t sequence, Time now);
  OutgoingPacket* resendable(uint16_t sequence);
  void resend(OutgoingPacket& packet, Time now);
  const OutgoingPacket* probePayload();
  size_t writeRtx(const OutgoingPacket& packet, uint16_t transportSequence, MutableBytes out);
  RtpFields nextRtxFields(uint32_t timestamp, bool marker);

  Pipeline<LayerSelector, HeaderRewriter> pipeline_;
  Keyframe keyframe_;
  ParameterWatch parameters_;
  bool clientWantsKeyframe_ = false;
  Time clientPaidUpAt_ = kLongAgo;
  float resendAllowance_ = kFirstResendBurst;
  uint16_t lastLargePacket_ = 0;
  uint16_t rtxSequence_;
  uint32_t lastTimestamp_ = 0;
  std::array<Time, kLayerCount> lastKeyframeRequest_{kLongAgo, kLongAgo, kLongAgo};
  LayerLadder ladder_;
};

}  // namespace erizo
