#pragma once

#include <functional>

#include "connection/downlink.h"
#include "connection/quality_meter.h"
#include "connection/uplink.h"
#include "rtp/rtcp_reader.h"
#include "transport/dtls_transport.h"

namespace erizo {

struct ConnectionStats {
  ObjectId id = 0;
  WorkerIndex worker = 0;
  TransportState state = TransportState::kNew;
  std::string srtpProfile;
  std::string remoteAddress;
  bool usesTcp = false;
  Bitrate estimate = 0;
  double downlinkLoss = 0;
  double uplinkLoss = 0;
  Duration roundTrip{};
  Duration pacerDelay{};
};

// One client's PeerConnection, or a link to another engine: a transport, and the streams that share
// it.
class WebRtcConnection final : public Actor, DtlsTransport::Listener, RtcpListener {
 public:
  using StatusHandler = std::function<void(const TransportStatus&)>;

  WebRtcConnection(Worker& worker, ObjectId id, std::unique_ptr<IceTransport> ice,
                   const DtlsContext& context, const DtlsParameters& dtls, StatusHandler onStatus,
                   const MediaEventHandler& onEvent);

  // A published stream is an actor of its own; a subscribed one is owned here.
  void addStream(ActorRef published, const std::vector<TrackConfig>& tracks);
  void addStream(SentStream::Ids subscribed, const std::vector<TrackConfig>& tracks);
  void addRelay(SentStream::Ids relay, const std::vector<TrackConfig>& tracks);
  void controlRelay(ObjectId id, uint8_t layers);
  void startStream(ObjectId id);
  void control(ObjectId id, const PublicationControls& controls);
  void control(ObjectId id, const SubscriptionControls& controls);
  void removeStream(ObjectId id);
  IceTransport& ice() { return transport_.ice(); }
  void close() { transport_.close(); }

  void onMessage(Message& message) override;

  ConnectionStats stats() const;
  void appendStreamStats(std::vector<StreamStats>& stats) const { downlink_.appendStats(stats); }

 private:
  static constexpr Duration kTickInterval = 100ms;
  // Each one becomes a message to every Worker that has subscribers. A link has no limit.
  static constexpr size_t kMaxSenderReportsPerPacket = 8;

  void onTransportStatus(const TransportStatus& status) override;
  void onRtp(PacketRef packet) override { uplink_.onRtp(std::move(packet)); }
  void onRtcp(const Packet& packet) override;

  void onSenderReport(const SenderReport& report) override;
  void onReportBlock(const ReportBlock& block) override { downlink_.onReportBlock(block); }
  void onKeyframeRequest(uint32_t ssrc) override { downlink_.onKeyframeRequest(ssrc); }
  void onNack(uint32_t ssrc, uint16_t sequence) override { downlink_.onNack(ssrc, sequence); }
  void onRemb(uint32_t ssrc, uint64_t bitrate) override { downlink_.onRemb(ssrc, bitrate); }
  void onTransportFeedback(Bytes message) override { downlink_.onTransportFeedback(message); }

  void tick();

  StatusHandler onStatus_;
  const MediaEventHandler& onEvent_;
  DtlsTransport transport_;
  RtcpSender rtcp_;
  Downlink downlink_;
  Uplink uplink_;
  QualityMeter quality_;
  const size_t maxSenderReports_;
  Time rtcpArrival_;
  size_t senderReportsLeft_ = 0;
  Timer tick_;
};

}  // namespace erizo
