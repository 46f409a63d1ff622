#include "connection/downlink.h"

#include <algorithm>

#include "transport/datagram_port.h"

namespace erizo {

static_assert(Packet::kCapacity + OutgoingTrack::kMaxGrowth + SrtpSession::kMaxOverhead <=
              DatagramSender::kMaxSize);

Downlink::Downlink(Worker& worker, DtlsTransport& transport, RtcpSender& rtcp, Peer peer)
    : worker_(worker),
      transport_(transport),
      rtcp_(rtcp),
      paced_(peer == Peer::kClient),
      pacing_(worker.scheduler(), [this] { pace(); }),
      controller_(*this, worker.now()),
      pacerTimer_(worker.scheduler(),
                  [this] {
                    pacerWakesAt_ = kNever;
                    pace();
                  }),
      allocation_(worker.scheduler(), [this] { allocate(); }) {}

void Downlink::addStream(SentStream::Ids ids, const std::vector<TrackConfig>& tracks,
                         const MediaEventHandler& onEvent) {
  StreamOutput& output = *this;
  SubscribedStream& stream =
      streams_.try_emplace(ids.stream, worker_, ids, output, tracks, onEvent).first->second;
  addTrack({ids.stream, &stream, stream.audio(), nullptr});
  addTrack({ids.stream, &stream, stream.video(), stream.video()});
  if (transport_.writable()) stream.onTransportReady();
}

void Downlink::addRelay(SentStream::Ids ids, const std::vector<TrackConfig>& tracks) {
  StreamOutput& output = *this;
  Relay& relay = relays_.try_emplace(ids.stream, worker_, ids, output, tracks).first->second;
  addTrack({ids.stream, &relay, relay.audio(), nullptr});
  for (OutgoingVideo& video : relay.encodings()) addTrack({ids.stream, &relay, &video, &video});
  if (transport_.writable()) relay.onTransportReady();
}

void Downlink::addTrack(const SentTrack& sent) {
  if (sent.track != nullptr) sentTracks_[sent.track->ssrc()] = sent;
}

void Downlink::removeStream(ObjectId id) {
  std::erase_if(sentTracks_, [&](const auto& entry) {
    if (entry.second.streamId != id) return false;
    const EncodingConfig& encoding = entry.second.track->config().encodings[0];
    transport_.retire(encoding.ssrc);
    if (encoding.rtxSsrc != 0) transport_.retire(encoding.rtxSsrc);
    return true;
  });
  streams_.erase(id);
  relays_.erase(id);
}

SubscribedStream* Downlink::stream(ObjectId id) {
  const auto found = streams_.find(id);
  return found == streams_.end() ? nullptr : &found->second;
}

Relay* Downlink::relay(ObjectId id) {
  const auto found = relays_.find(id);
  return found == relays_.end() ? nullptr : &found->second;
}

void Downlink::onTransportReady() {
  for (auto& [id, relay] : relays_) relay.onTransportReady();
  for (auto& [id, stream] : streams_) stream.onTransportReady();
}

void Downlink::tick() {
  if (!transport_.writable()) return;
  allocate();
  for (auto& [id, stream] : streams_) stream.tick();
  for (auto& [id, relay] : relays_) relay.tick();
  flush();
}

// Where the loss comes from a full link, tripling many voices would keep it full for good.
bool Downlink::hasRoomForRedundancy() {
  if (!controller_.limited()) return true;
  Bitrate cost = 0;
  for (auto& [id, stream] : streams_) {
    if (const OutgoingAudio* track = stream.audio()) cost += track->redundancyCost();
  }
  return cost <= controller_.estimate() / 4;
}

void Downlink::allocate() {
  const bool mayRepeatAudio = hasRoomForRedundancy();
  Bitrate audio = 0;
  Bitrate probe = 0;
  claims_.clear();
  for (auto& [id, stream] : streams_) {
    if (OutgoingAudio* track = stream.audio()) {
      track->allowRedundancy(mayRepeatAudio);
      audio += track->bitrate();
    }
    if (Claim* claim = stream.makeClaim()) claims_.push_back(claim);
    probe = std::max(probe, stream.probeBitrate());
  }
  const Bitrate needed = allocator_.allocate(claims_, audio, controller_, worker_.now());
  controller_.setWanted(std::max(needed, probe));
  for (auto& [id, stream] : streams_) stream.takeGrant();
  pacing_.request();
}

void Downlink::prefetchFor(uint32_t ssrc, size_t depth) const {
  if (depth == 0) {
    prefetchWhole(pacerWakesAt_);
    prefetchWhole(pacing_);
    prefetchWhole(controller_);
    prefetchWhole(transport_);
    return;
  }
  if (depth == 1) {
    controller_.prefetchQueues();
    unconfirmed_.prefetchFrom(controller_.nextTransportSequence());
  }
  transport_.prefetchFor(ssrc, depth - 1);
}

void Downlink::enqueue(const QueuedPacket& packet) {
  if (!paced_) [[unlikely]] {
    transmit(packet, 0);
    return;
  }
  if (!controller_.enqueue(packet, worker_.now()))
    worker_.counters().add(Counter::kDroppedPacerFull);
  pacing_.request();
}

// An ordinary frame leaves at once, so the timer runs only for keyframes, probes and congestion.
void Downlink::pace() {
  const Time next = controller_.process(worker_.now());
  if (next < pacerWakesAt_)
    pacerTimer_.startAt(pacerWakesAt_ = std::max(next, worker_.now() + 1us));
}

template <class Writer>
size_t Downlink::transmitWith(Traffic traffic, Writer write) {
  const size_t size = transport_.sendRtp(write, traffic);
  return size == 0 ? 0 : size + OutgoingTrack::kTransportOverhead;
}

size_t Downlink::transmit(const QueuedPacket& packet, uint16_t transportSequence) {
  auto* track = static_cast<OutgoingTrack*>(packet.owner);
  const Traffic traffic = packet.urgency == Urgency::kAudio ? Traffic::kEssential : Traffic::kVideo;
  const size_t size = transmitWith(
      traffic, [&](MutableBytes out) { return track->write(packet, transportSequence, out); });
  if (size > 0 && packet.tracked && packet.urgency != Urgency::kAudio) {
    unconfirmed_.onSent(transportSequence,
                        {track->stats().ssrc, static_cast<uint16_t>(packet.handle),
                         packet.urgency == Urgency::kRetransmission});
  }
  return size;
}

size_t Downlink::transmitProbe(uint16_t transportSequence) {
  if (worker_.late()) return 0;
  OutgoingVideo* carrier = nullptr;
  for (auto& [id, stream] : streams_) {
    OutgoingVideo* video = stream.startedVideo();
    if (video == nullptr || !video->canProbe()) continue;
    carrier = video;
    if (video->hasProbePayload()) break;
  }
  if (carrier == nullptr) return 0;
  return transmitWith(Traffic::kVideo, [&](MutableBytes out) {
    return carrier->writeProbe(transportSequence, out);
  });
}

void Downlink::onReportBlock(const ReportBlock& block) {
  const SentTrack* sent = sentTrack(block.ssrc);
  if (sent == nullptr) return;
  sent->track->onReportBlock(block, worker_.now());
  worker_.counters().add(Counter::kLostDownlink, sent->track->takeNewLosses());
  controller_.onReceiverReport(block.fractionLost / 256.0, sent->track->stats().roundTrip,
                               worker_.now());
}

void Downlink::onKeyframeRequest(uint32_t ssrc) {
  const SentTrack* sent = sentTrack(ssrc);
  if (sent != nullptr && sent->video != nullptr) sent->stream->onKeyframeRequest(*sent->video);
}

void Downlink::onNack(uint32_t ssrc, uint16_t sequence) {
  const SentTrack* sent = sentTrack(ssrc);
  if (sent != nullptr && sent->video != nullptr) sent->video->onNack(sequence, worker_.now());
}

void Downlink::onRemb(uint32_t ssrc, uint64_t bitsPerSecond) {
  const SentTrack* sent = sentTrack(ssrc);
  if (sent == nullptr) return;
  sent->stream->onRemb(bitsPerSecond);
  constexpr uint64_t kPlausible = 10'000'000'000;
  controller_.onRemb(static_cast<Bitrate>(std::min(bitsPerSecond, kPlausible)), worker_.now());
}

void Downlink::onTransportFeedback(Bytes message) {
  if (!controller_.onFeedback(message, worker_.now())) {
    worker_.counters().add(Counter::kDroppedBadRtcp);
  } else if (const auto feedback = FeedbackReader::parse(message)) {
    unconfirmed_.onFeedback(*feedback, [&](const UnconfirmedVideo::Sent& packet) {
      const SentTrack* sent = sentTrack(packet.ssrc);
      if (sent == nullptr || sent->video == nullptr) return;
      sent->video->onUnconfirmed(packet.sequence, packet.resent, worker_.now());
    });
  }
  pacing_.request();
}

const Downlink::SentTrack* Downlink::sentTrack(uint32_t ssrc) const {
  const auto found = sentTracks_.find(ssrc);
  return found == sentTracks_.end() ? nullptr : &found->second;
}

bool Downlink::hasPausedVideo() const {
  return std::ranges::any_of(streams_,
                             [](const auto& entry) { return entry.second.pausedForBandwidth(); });
}

void Downlink::appendStats(std::vector<StreamStats>& stats) const {
  for (const auto& [id, stream] : streams_) stats.push_back(stream.stats());
  for (const auto& [id, relay] : relays_) stats.push_back(relay.stats());
}

}  // namespace erizo
