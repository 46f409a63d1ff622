#include "connection/uplink.h"

#include "media/media_packet.h"

namespace erizo {
namespace {

// A REMB cannot be withdrawn, only raised.
constexpr Bitrate kUnlimited = 1'000'000'000;
// REMB covers the whole connection, so a limit on video leaves room for headers, repairs and audio.
constexpr Bitrate kAudioAllowance = 120'000;
Bitrate withOverhead(Bitrate video) { return video * 6 / 5; }

// RFC 4588. Returns false for a probe, which carries no packet.
bool unwrapRtx(Bytes packet, const TrackConfig& track, MediaNote& note) {
  RtpHeader& header = note.header;
  if (header.payload.size < 2) return false;
  header.sequence = read16(packet, header.payload.offset);
  header.payload.offset += 2;
  header.payload.size -= 2;
  header.ssrc = track.encodings[note.encoding].ssrc;
  header.payloadType = track.payloadType;
  note.retransmitted = true;
  return true;
}

}  // namespace

void Uplink::addStream(ActorRef stream, const std::vector<TrackConfig>& tracks) {
  if (!meters_) meters_ = std::make_unique<Meters>();
  router_.add(stream, tracks);
  for (const TrackConfig& track : tracks) {
    if (track.hasTransportFeedback()) anyExtensions_ = track.extensions;
    if (track.kind() == MediaKind::kVideo) videoLimits_[stream.id] = 0;
  }
}

void Uplink::removeStream(ObjectId id) {
  router_.remove(id);
  videoLimits_.erase(id);
}

void Uplink::limitVideo(ObjectId id, Bitrate limit) {
  if (const auto found = videoLimits_.find(id); found != videoLimits_.end()) found->second = limit;
}

void Uplink::onRtp(PacketRef packet) {
  const Bytes bytes = packet->bytes();
  const auto header = parseRtpHeader(bytes);
  if (!header) {
    worker_.counters().add(Counter::kDroppedBadRtp);
    return;
  }
  const auto* binding = router_.route(bytes, *header);
  if (binding == nullptr) {
    // It did cross the link, and the sender's estimate must know.
    recordArrival(*packet, {bytes, *header, anyExtensions_});
    if (header->ssrc != 0) worker_.counters().add(Counter::kDroppedUnknownSsrc);
    return;
  }
  const TrackConfig& track = binding->route->track;
  // Its arrival is not reported, so that the sender slows down as it would for a full link.
  if (!budget_.admits(*packet, track.kind(), worker_.now())) {
    worker_.counters().add(Counter::kDroppedOverBudget);
    return;
  }
  packet->setExpendable(track.kind() == MediaKind::kVideo);
  MediaNote note{.header = *header,
                 .kind = track.kind(),
                 .encoding = binding->encoding,
                 .extensions = {bytes, *header, track.extensions}};
  recordArrival(*packet, note.extensions);
  if (binding->isRtx && !unwrapRtx(bytes, track, note)) return;
  lastSsrc_ = note.header.ssrc;
  packet->setNote(note);
  worker_.send(binding->route->stream, MediaArrived{}, std::move(packet));
}

void Uplink::recordArrival(const Packet& packet, const ExtensionValues& extensions) {
  if (!meters_) return;
  meters_->estimator.onPacket(packet.bytes().size(), packet.arrival());
  const Bytes number = extensions.get(Extension::kTransportSequence, packet.bytes());
  if (number.size() == 2) meters_->recorder.onPacket(read16(number, 0), packet.arrival());
}

bool Uplink::onSenderReport(const SenderReport& report, Time arrival) {
  const auto* binding = router_.withSsrc(report.ssrc);
  if (binding == nullptr || binding->isRtx) return false;
  worker_.send(binding->route->stream,
               SourceClock{report.ntp, arrival, report.ssrc, report.timestamp,
                           binding->route->track.kind(), binding->encoding});
  return true;
}

void Uplink::onReportBlock(const SendReportBlock& report) {
  lossSum_ += report.block.fractionLost;
  ++lossReports_;
  rtcp_.add(report);
}

void Uplink::tick() {
  if (!meters_) return;
  sendTransportFeedback();
  if (worker_.now() < nextRemb_) return;
  nextRemb_ = nextMultiple(worker_.now(), kRembInterval);
  loss_ = lossReports_ == 0 ? 0 : lossSum_ / 256.0 / lossReports_;
  lossSum_ = 0;
  lossReports_ = 0;
  sendRemb();
}

void Uplink::sendTransportFeedback() {
  while (meters_->recorder.hasUnreported()) {
    std::array<uint8_t, RtcpSender::kMaxFeedbackSize> message{};
    const size_t size = meters_->recorder.write(message);
    if (size == 0) return;
    rtcp_.sendTransportFeedback(lastSsrc_, Bytes(message).first(size));
  }
}

void Uplink::sendRemb() {
  const Bitrate estimate = meters_->estimator.update(worker_.now(), loss_);
  std::array<uint32_t, RtcpSender::kMaxRembSsrcs> ssrcs{};
  size_t ssrcCount = 0;
  bool needsEstimate = false;
  Bitrate limit = 0;
  for (const auto& [stream, track, byPayloadType] : router_.routes()) {
    if (track.kind() == MediaKind::kAudio) {
      limit += kAudioAllowance;
      continue;
    }
    const Bitrate own = videoLimits_.at(stream.id);
    limit += own > 0 ? withOverhead(own) : kUnlimited;
    if (!track.remb) continue;
    needsEstimate = needsEstimate || !track.hasTransportFeedback();
    for (const EncodingConfig& encoding : track.encodings) {
      if (encoding.ssrc != 0 && ssrcCount < ssrcs.size()) ssrcs[ssrcCount++] = encoding.ssrc;
    }
  }
  const Bitrate bitrate = std::min(limit, needsEstimate ? estimate : kUnlimited);
  rembInForce_ = rembInForce_ || bitrate < kUnlimited;
  if (rembInForce_ && ssrcCount > 0) rtcp_.sendRemb(bitrate, std::span(ssrcs).first(ssrcCount));
}

}  // namespace erizo
