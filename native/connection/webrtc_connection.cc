#include "connection/webrtc_connection.h"

#include "transport/datagram_port.h"

namespace erizo {

static_assert(Packet::kCapacity + ExtensionWriter::kMaxSize + SrtpSession::kMaxOverhead <=
              DatagramSender::kMaxSize);

WebRtcConnection::WebRtcConnection(Worker& worker, ObjectId id, std::unique_ptr<IceTransport> ice,
                                   const DtlsContext& context, const DtlsParameters& dtls,
                                   StatusHandler onStatus)
    : Actor(worker, id),
      onStatus_(std::move(onStatus)),
      transport_(worker, *this, std::move(ice), context, dtls),
      rtcp_(worker, transport_),
      tick_(worker.scheduler(), [this] { tick(); }) {
  tick_.startAt(worker.now());
}

void WebRtcConnection::addStream(ActorRef published, const std::vector<TrackConfig>& tracks) {
  published_.add(published, tracks);
}

void WebRtcConnection::addStream(ObjectId subscribed, ObjectId branch,
                                 const std::vector<TrackConfig>& tracks) {
  const SubscribedStream::Ids ids{subscribed, ref().id, branch};
  StreamOutput& output = *this;
  SubscribedStream& stream =
      subscribed_.try_emplace(subscribed, worker(), ids, output, tracks).first->second;
  for (const TrackConfig& track : tracks) sentTracks_[track.ssrc] = {&stream, track.kind()};
  if (transport_.writable()) stream.onTransportReady();
}

void WebRtcConnection::startStream(ObjectId id) {
  if (const auto found = subscribed_.find(id); found != subscribed_.end()) {
    found->second.onClientReady();
  }
}

void WebRtcConnection::removeStream(ObjectId id) {
  const auto found = subscribed_.find(id);
  if (found == subscribed_.end()) {
    published_.remove(id);
    return;
  }
  std::erase_if(sentTracks_, [&](const auto& entry) {
    if (entry.second.stream != &found->second) return false;
    transport_.retire(entry.first);
    return true;
  });
  subscribed_.erase(found);
}

void WebRtcConnection::onMessage(Message& message) {
  if (const auto* request = message.as<SendKeyframeRequest>()) {
    rtcp_.sendKeyframeRequest(request->ssrc);
  } else if (const auto* report = message.as<SendReportBlock>()) {
    rtcp_.add(*report);
  } else {
    transport_.onMessage(message);
  }
}

void WebRtcConnection::tick() {
  tick_.startAt(nextMultiple(worker().now(), kTickInterval));
  transport_.tick();
  for (auto& [id, stream] : subscribed_) stream.sendDueReports();
  rtcp_.flush();
}

void WebRtcConnection::onTransportStatus(const TransportStatus& status) {
  if (transport_.writable()) {
    for (auto& [id, stream] : subscribed_) stream.onTransportReady();
  }
  onStatus_(status);
}

void WebRtcConnection::onRtp(PacketRef packet) {
  const Bytes bytes = packet->bytes();
  const auto header = parseRtpHeader(bytes);
  if (!header) {
    worker().counters().add(Counter::kDroppedBadRtp);
    return;
  }
  const auto* route = published_.route(bytes, *header);
  if (route == nullptr) {
    worker().counters().add(Counter::kDroppedUnknownSsrc);
    return;
  }
  packet->setNote(MediaNote{.kind = route->track.kind(),
                            .header = *header,
                            .extensions = {bytes, *header, route->track.extensions},
                            .payload = {}});
  worker().send(route->stream, MediaArrived{}, std::move(packet));
}

void WebRtcConnection::onRtcp(const Packet& packet) {
  rtcpArrival_ = packet.arrival();
  senderReportsLeft_ = kMaxSenderReportsPerPacket;
  if (!readRtcp(packet.bytes(), *this)) worker().counters().add(Counter::kDroppedBadRtcp);
}

void WebRtcConnection::onSenderReport(const SenderReport& report) {
  if (const auto* route = published_.withSsrc(report.ssrc);
      route != nullptr && senderReportsLeft_ > 0) {
    --senderReportsLeft_;
    worker().send(route->stream, SourceClock{report.ntp, rtcpArrival_, report.ssrc,
                                             report.timestamp, route->track.kind()});
  }
}

void WebRtcConnection::onReportBlock(const ReportBlock& block) {
  if (const auto* track = sentTrack(block.ssrc)) track->stream->onReportBlock(track->kind, block);
}

void WebRtcConnection::onKeyframeRequest(uint32_t ssrc) {
  if (const auto* track = sentTrack(ssrc)) track->stream->onKeyframeRequest(track->kind);
}

void WebRtcConnection::onNack(uint32_t ssrc, uint16_t /*sequence*/) {
  if (const auto* track = sentTrack(ssrc)) track->stream->onNack(track->kind);
}

void WebRtcConnection::onRemb(uint32_t ssrc, uint64_t bitsPerSecond) {
  if (const auto* track = sentTrack(ssrc)) track->stream->onRemb(bitsPerSecond);
}

const WebRtcConnection::SentTrack* WebRtcConnection::sentTrack(uint32_t ssrc) const {
  const auto found = sentTracks_.find(ssrc);
  return found == sentTracks_.end() ? nullptr : &found->second;
}

void WebRtcConnection::send(const OutgoingPacket& packet) {
  transport_.sendRtp([&](MutableBytes buffer) { return packet.write(buffer); });
}

void WebRtcConnection::send(const SenderReport& report, std::string_view cname) {
  rtcp_.add(report, cname);
}

ConnectionStats WebRtcConnection::stats() const {
  return {ref().id, ref().worker, transport_.state(), transport_.srtpProfile(),
          transport_.remoteAddress()};
}

void WebRtcConnection::appendStreamStats(std::vector<StreamStats>& stats) const {
  for (const auto& [id, stream] : subscribed_) stats.push_back(stream.stats());
}

}  // namespace erizo
