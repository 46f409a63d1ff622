#pragma once

#include <map>
#include <unordered_map>

#include "connection/rtcp_sender.h"
#include "connection/unconfirmed_video.h"
#include "media/relay.h"
#include "media/subscribed_stream.h"

namespace erizo {

// The sending half of a connection. A client's streams share one estimate, one pacer and one
// allocator. A link has relays instead, whose packets leave as they come.
class Downlink final : StreamOutput, SendController::Output, Pinned {
 public:
  Downlink(Worker& worker, DtlsTransport& transport, RtcpSender& rtcp, Peer peer);

  void addStream(SentStream::Ids ids, const std::vector<TrackConfig>& tracks,
                 const MediaEventHandler& onEvent);
  void addRelay(SentStream::Ids ids, const std::vector<TrackConfig>& tracks);
  void removeStream(ObjectId id);
  // Null if there is none.
  SubscribedStream* stream(ObjectId id);
  Relay* relay(ObjectId id);
  void onTransportReady();
  // Call about every 100 ms.
  void tick();

  // The client's feedback.
  void onReportBlock(const ReportBlock& block);
  void onKeyframeRequest(uint32_t ssrc);
  void onNack(uint32_t ssrc, uint16_t sequence);
  void onRemb(uint32_t ssrc, uint64_t bitsPerSecond);
  void onTransportFeedback(Bytes message);

  const SendController& link() const override { return controller_; }
  bool hasPausedVideo() const;
  void appendStats(std::vector<StreamStats>& stats) const;

 private:
  struct SentTrack {
    ObjectId streamId;
    SentStream* stream;
    OutgoingTrack* track;
    // The same track, or null for audio.
    OutgoingVideo* video;
  };

  void enqueue(const QueuedPacket& packet) override;
  void flush() override { pacing_.runEarly(); }
  void discard(const void* owner) override { controller_.discard(owner); }
  void send(const SenderReport& report, std::string_view cname) override {
    rtcp_.add(report, cname);
  }
  void reallocate() override { allocation_.request(); }
  void prefetchFor(uint32_t ssrc, size_t depth) const override;

  size_t transmit(const QueuedPacket& packet, uint16_t transportSequence) override;
  size_t transmitProbe(uint16_t transportSequence) override;
  template <class Writer>
  size_t transmitWith(Traffic traffic, Writer write);

  void addTrack(const SentTrack& sent);
  bool hasRoomForRedundancy();
  void allocate();
  void pace();
  const SentTrack* sentTrack(uint32_t ssrc) const;

  Worker& worker_;
  DtlsTransport& transport_;
  RtcpSender& rtcp_;
  const bool paced_;
  Time pacerWakesAt_ = kNever;
  Deferred pacing_;
  SendController controller_;
  UnconfirmedVideo unconfirmed_;
  Timer pacerTimer_;
  Allocator allocator_;
  Deferred allocation_;
  std::vector<Claim*> claims_;
  std::unordered_map<uint32_t, SentTrack> sentTracks_;
  // Last, because a track takes its packets out of the pacer as it goes.
  std::map<ObjectId, SubscribedStream> streams_;
  std::map<ObjectId, Relay> relays_;
};

}  // namespace erizo
