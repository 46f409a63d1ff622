#include "media/subscribed_stream.h"

namespace erizo {

SubscribedStream::SubscribedStream(Worker& worker, Ids ids, StreamOutput& output,
                                   const std::vector<TrackConfig>& tracks)
    : worker_(worker), ids_(ids), output_(output) {
  for (const TrackConfig& track : tracks) tracks_[track.kind()].emplace(track);
}

SubscribedStream::~SubscribedStream() {
  if (auto* source = branch()) source->detach(*this);
}

OneToManyProcessor::Branch* SubscribedStream::branch() const {
  return worker_.find<OneToManyProcessor::Branch>(ids_.branch);
}

void SubscribedStream::onClientReady() {
  clientReady_ = true;
  startIfReady();
}

void SubscribedStream::onTransportReady() {
  transportReady_ = true;
  startIfReady();
}

void SubscribedStream::startIfReady() {
  auto* source = branch();
  if (started_ || !clientReady_ || !transportReady_ || source == nullptr) return;
  started_ = true;
  source->attach(*this);
  if (tracks_[MediaKind::kVideo]) requestKeyframe();
}

void SubscribedStream::onPackets(std::span<const PacketRef> packets) {
  for (const PacketRef& packet : packets) onPacketReceived(packet);
}

void SubscribedStream::onPacketReceived(const PacketRef& packet) {
  const auto& note = packet->note<MediaNote>();
  auto& track = tracks_[note.kind];
  if (!track) return;
  OutgoingPacket outgoing{*packet, track->config};
  if (track->pipeline.process(outgoing)) output_.send(outgoing);

  if (note.kind != MediaKind::kVideo) return;
  if (note.payload.entryPoint) keyframeWanted_ = false;
  if (keyframeWanted_ || track->pipeline.stage<KeyframeGate>().waiting()) requestKeyframe();
}

void SubscribedStream::requestKeyframe() {
  if (worker_.now() - lastKeyframeRequest_ < kKeyframeRequestInterval) return;
  lastKeyframeRequest_ = worker_.now();
  keyframeWanted_ = false;
  if (auto* source = branch()) source->requestKeyframe();
}

void SubscribedStream::sendDueReports() {
  for (auto& track : tracks_) {
    if (!track || !track->pipeline.stage<SendReporter>().reportDue(worker_.now())) continue;
    const auto* source = branch();
    if (source == nullptr) return;
    if (const auto& clock = source->clock(track->config.kind())) sendReport(*track, *clock);
  }
}

// Built on the publisher's clock: ours would add each track's uplink delay to the lip sync.
void SubscribedStream::sendReport(Track& track, const SourceClock& clock) {
  const Duration age = worker_.now() - clock.arrival;
  const auto timestamp = track.pipeline.stage<HeaderRewriter>().mapTimestamp(
      clock.ssrc, clock.timestamp + static_cast<uint32_t>(toTicks(age, track.config.clockRate)));
  if (!timestamp) return;
  auto& reporter = track.pipeline.stage<SendReporter>();
  output_.send(reporter.makeReport(advanceNtp(clock.ntp, age), *timestamp, worker_.now()),
               track.config.cname);
}

void SubscribedStream::onReportBlock(MediaKind kind, const ReportBlock& block) {
  if (auto& track = tracks_[kind]) {
    track->pipeline.stage<SendReporter>().onReportBlock(block, worker_.now());
  }
}

void SubscribedStream::onKeyframeRequest(MediaKind kind) {
  auto& track = tracks_[kind];
  if (!track || kind != MediaKind::kVideo) return;
  ++track->pipeline.stage<SendReporter>().stats().keyframeRequests;
  // If it is too soon to pass on, a later packet will.
  keyframeWanted_ = true;
  requestKeyframe();
}

void SubscribedStream::onNack(MediaKind kind) {
  if (auto& track = tracks_[kind]) ++track->pipeline.stage<SendReporter>().stats().nackedPackets;
}

StreamStats SubscribedStream::stats() const {
  StreamStats stats{ids_.stream,     ids_.connection, Direction::kSubscribed,
                    worker_.index(), remoteEstimate_, {}};
  for (const auto& track : tracks_) {
    if (track) stats.tracks.push_back(track->pipeline.stage<SendReporter>().stats());
  }
  return stats;
}

}  // namespace erizo
