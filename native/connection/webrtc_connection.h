#pragma once

#include <functional>
#include <map>
#include <unordered_map>

#include "connection/rtcp_sender.h"
#include "connection/rtp_router.h"
#include "media/subscribed_stream.h"
#include "rtp/rtcp_reader.h"
#include "transport/dtls_transport.h"

namespace erizo {

struct ConnectionStats {
  ObjectId id = 0;
  WorkerIndex worker = 0;
  TransportState state = TransportState::kNew;
  std::string srtpProfile;
  std::string remoteAddress;
};

// One client's PeerConnection: a transport, and the streams that share it.
class WebRtcConnection final : public Actor, DtlsTransport::Listener, RtcpListener, StreamOutput {
 public:
  using StatusHandler = std::function<void(const TransportStatus&)>;

  WebRtcConnection(Worker& worker, ObjectId id, std::unique_ptr<IceTransport> ice,
                   const DtlsContext& context, const DtlsParameters& dtls, StatusHandler onStatus);

  // A published stream is an actor of its own; a subscribed one is owned here.
  void addStream(ActorRef published, const std::vector<TrackConfig>& tracks);
  void addStream(ObjectId subscribed, ObjectId branch, const std::vector<TrackConfig>& tracks);
  void startStream(ObjectId id);
  void removeStream(ObjectId id);
  IceTransport& ice() { return transport_.ice(); }
  void close() { transport_.close(); }

  void onMessage(Message& message) override;

  ConnectionStats stats() const;
  void appendStreamStats(std::vector<StreamStats>& stats) const;

 private:
  static constexpr Duration kTickInterval = 100ms;

  // Each one becomes a message to every Worker that has subscribers.
  static constexpr size_t kMaxSenderReportsPerPacket = 8;

  struct SentTrack {
    SubscribedStream* stream;
    MediaKind kind;
  };

  void onTransportStatus(const TransportStatus& status) override;
  void onRtp(PacketRef packet) override;
  void onRtcp(const Packet& packet) override;

  void onSenderReport(const SenderReport& report) override;
  void onReportBlock(const ReportBlock& block) override;
  void onKeyframeRequest(uint32_t ssrc) override;
  void onNack(uint32_t ssrc, uint16_t sequence) override;
  void onRemb(uint32_t ssrc, uint64_t bitsPerSecond) override;

  void send(const OutgoingPacket& packet) override;
  void send(const SenderReport& report, std::string_view cname) override;

  void tick();
  const SentTrack* sentTrack(uint32_t ssrc) const;

  StatusHandler onStatus_;
  DtlsTransport transport_;
  RtcpSender rtcp_;
  RtpRouter published_;
  std::map<ObjectId, SubscribedStream> subscribed_;
  std::unordered_map<uint32_t, SentTrack> sentTracks_;
  Time rtcpArrival_;
  size_t senderReportsLeft_ = 0;
  Timer tick_;
};

}  // namespace erizo
