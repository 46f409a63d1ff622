#pragma once

#include "media/outgoing_track.h"
#include "media/pipeline.h"

namespace erizo {

// Decides for audio, which a decoder can start on anywhere.
class AudioGate {
 public:
  bool process(Forwarding& packet);

  bool muted = false;

 private:
  std::optional<uint32_t> generation_;
};

// A subscribed audio track. While the subscriber loses packets, and if it can take RED, each packet
// repeats the two before it; otherwise nothing is spent on that.
class OutgoingAudio final : public OutgoingTrack {
 public:
  static constexpr double kLossWorthRedundancy = 0.015;
  static constexpr Duration kRedundancyHold = 10s;

  OutgoingAudio(StreamOutput& output, const TrackConfig& track)
      : OutgoingTrack(output, track), pipeline_(AudioGate(), HeaderRewriter(track)) {}

  void setMuted(bool muted) { pipeline_.stage<AudioGate>().muted = muted; }
  void onPacket(const PacketRef& packet, const SourceState& source, Time now);
  void onReportBlock(const ReportBlock& block, Time now) override;
  void tick(const SourceState& source, Time now);
  size_t write(const QueuedPacket& queued, uint16_t transportSequence, MutableBytes out) override;

  // What to set aside for it, as SRTP packets.
  Bitrate bitrate() const;
  // What redundancy adds, or would add.
  Bitrate redundancyCost() const;
  void allowRedundancy(bool allowed) { redundancyAllowed_ = allowed; }

 private:
  static constexpr Duration kRetention = 300ms;
  static constexpr uint16_t kRedundantPackets = 2;
  static constexpr size_t kMaxRedPayload = 1100;
  // Headers and SRTP tags, at 50 packets a second.
  static constexpr Bitrate kHeaderBitrate = 16'000;
  static constexpr Bitrate kUsualBitrate = 32'000;

  size_t writeRedundantly(const OutgoingPacket& packet, MutableBytes out);

  Pipeline<AudioGate, HeaderRewriter> pipeline_;
  bool redundant_ = false;
  bool redundancyAllowed_ = true;
  // Of the payloads, without redundancy.
  Bitrate plainBitrate_ = kUsualBitrate;
  int64_t plainBytes_ = 0;
  Time measuredFrom_ = kLongAgo;
  Time lastLoss_ = kLongAgo;
  Time lastPacket_ = kLongAgo;
  bool active_ = false;
};

}  // namespace erizo
