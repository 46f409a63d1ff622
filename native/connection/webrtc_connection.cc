#include "connection/webrtc_connection.h"

namespace erizo {

WebRtcConnection::WebRtcConnection(Worker& worker, ObjectId id, std::unique_ptr<IceTransport> ice,
                                   const DtlsContext& context, const DtlsParameters& dtls,
                                   StatusHandler onStatus, const MediaEventHandler& onEvent)
    : Actor(worker, id),
      onStatus_(std::move(onStatus)),
      onEvent_(onEvent),
      transport_(worker, *this, std::move(ice), context, dtls),
      rtcp_(worker, transport_),
      downlink_(worker, transport_, rtcp_, dtls.peer),
      uplink_(worker, rtcp_, dtls.peer),
      maxSenderReports_(dtls.peer == Peer::kEngine ? SIZE_MAX : kMaxSenderReportsPerPacket),
      tick_(worker.scheduler(), [this] { tick(); }) {
  tick_.startAt(worker.now());
}

void WebRtcConnection::addStream(ActorRef published, const std::vector<TrackConfig>& tracks) {
  uplink_.addStream(published, tracks);
}

void WebRtcConnection::addStream(SentStream::Ids subscribed,
                                 const std::vector<TrackConfig>& tracks) {
  downlink_.addStream(subscribed, tracks, onEvent_);
}

void WebRtcConnection::addRelay(SentStream::Ids relay, const std::vector<TrackConfig>& tracks) {
  downlink_.addRelay(relay, tracks);
}

void WebRtcConnection::controlRelay(ObjectId id, uint8_t layers) {
  if (Relay* relay = downlink_.relay(id)) relay->setLayers(layers);
}

void WebRtcConnection::startStream(ObjectId id) {
  if (SubscribedStream* stream = downlink_.stream(id)) stream->onClientReady();
}

void WebRtcConnection::control(ObjectId id, const PublicationControls& controls) {
  uplink_.limitVideo(id, controls.maxVideoBitrate);
}

void WebRtcConnection::control(ObjectId id, const SubscriptionControls& controls) {
  if (SubscribedStream* stream = downlink_.stream(id)) stream->control(controls);
}

void WebRtcConnection::removeStream(ObjectId id) {
  uplink_.removeStream(id);
  downlink_.removeStream(id);
}

void WebRtcConnection::onMessage(Message& message) {
  if (const auto* request = message.as<SendKeyframeRequest>()) {
    rtcp_.sendKeyframeRequest(request->ssrc);
  } else if (const auto* nack = message.as<SendNack>()) {
    rtcp_.sendNack(nack->ssrc, std::span(nack->items).first(nack->count));
  } else if (const auto* report = message.as<SendReportBlock>()) {
    uplink_.onReportBlock(*report);
  } else {
    transport_.onMessage(message);
  }
}

void WebRtcConnection::tick() {
  const Time now = worker().now();
  tick_.startAt(nextMultiple(now, kTickInterval));
  transport_.tick();
  uplink_.tick();
  downlink_.tick();
  rtcp_.flush();
  const double loss = std::max(uplink_.loss(), downlink_.link().loss());
  if (const auto quality = quality_.update(loss, downlink_.hasPausedVideo(), now)) {
    onEvent_(ref().id, *quality);
  }
}

void WebRtcConnection::onTransportStatus(const TransportStatus& status) {
  if (transport_.writable()) downlink_.onTransportReady();
  onStatus_(status);
}

void WebRtcConnection::onRtcp(const Packet& packet) {
  rtcpArrival_ = packet.arrival();
  senderReportsLeft_ = maxSenderReports_;
  if (!readRtcp(packet.bytes(), *this)) worker().counters().add(Counter::kDroppedBadRtcp);
}

void WebRtcConnection::onSenderReport(const SenderReport& report) {
  if (senderReportsLeft_ > 0 && uplink_.onSenderReport(report, rtcpArrival_)) --senderReportsLeft_;
}

ConnectionStats WebRtcConnection::stats() const {
  const SendController& link = downlink_.link();
  return {.id = ref().id,
          .worker = ref().worker,
          .state = transport_.state(),
          .srtpProfile = transport_.srtpProfile(),
          .remoteAddress = transport_.remoteAddress(),
          .usesTcp = transport_.ice().usesTcp(),
          .estimate = link.estimate(),
          .downlinkLoss = link.loss(),
          .uplinkLoss = uplink_.loss(),
          .roundTrip = link.roundTrip(),
          .pacerDelay = link.queueDelay(worker().now())};
}

}  // namespace erizo
