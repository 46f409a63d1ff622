#include "media/published_stream.h"

namespace erizo {

PublishedStream::PublishedStream(Worker& worker, ObjectId id, ActorRef connection,
                                 const std::vector<TrackConfig>& tracks)
    : Actor(worker, id),
      connection_(connection),
      processor_(worker),
      frameTimer_(worker.scheduler(), [this] { releaseFrame(); }),
      keyframeTimer_(worker.scheduler(), [this] { requestKeyframeIfDue(); }),
      reportTimer_(worker.scheduler(), [this] { sendReports(); }) {
  for (const TrackConfig& track : tracks) {
    tracks_[track.kind()].emplace(ReceiveReporter(track),
                                  PayloadInspector(track.codec, worker.counters()),
                                  KeyframeRequester());
  }
  heldFrame_.reserve(kMaxHeldPackets);
  reportTimer_.startAt(nextMultiple(worker.now(), kReportInterval));
}

void PublishedStream::onMessage(Message& message) {
  if (message.as<MediaArrived>() != nullptr) {
    onPacketReceived(message.packet());
  } else if (const auto* clock = message.as<SourceClock>()) {
    if (auto& track = tracks_[clock->kind]) track->stage<ReceiveReporter>().onSourceClock(*clock);
    processor_.forward(*clock);
  } else if (auto& video = tracks_[MediaKind::kVideo];
             video && message.as<KeyframeWanted>() != nullptr) {
    video->stage<KeyframeRequester>().want();
    requestKeyframeIfDue();
  }
}

void PublishedStream::onPacketReceived(const PacketRef& packet) {
  const auto& note = packet->note<MediaNote>();
  auto& track = tracks_[note.kind];
  if (!track || !track->process(*packet)) return;
  if (note.kind == MediaKind::kAudio) {
    processor_.forward({&packet, 1});
    return;
  }
  heldFrame_.push_back(packet);
  if (note.header.marker || heldFrame_.size() == kMaxHeldPackets) {
    releaseFrame();
  } else if (!frameTimer_.running()) {
    frameTimer_.startAt(worker().now() + kFrameHold);
  }
}

void PublishedStream::releaseFrame() {
  frameTimer_.stop();
  processor_.forward(heldFrame_);
  heldFrame_.clear();
}

void PublishedStream::requestKeyframeIfDue() {
  auto& video = tracks_[MediaKind::kVideo];
  if (!video) return;
  auto& requester = video->stage<KeyframeRequester>();
  const auto& reporter = video->stage<ReceiveReporter>();
  // A track that has not begun will begin with a keyframe.
  if (reporter.stats().packets == 0) return;
  if (requester.nextRequest() <= worker().now()) {
    worker().send(connection_, SendKeyframeRequest{reporter.ssrc()});
    requester.onRequestSent(worker().now());
  }
  keyframeTimer_.startAt(requester.nextRequest());
}

void PublishedStream::sendReports() {
  reportTimer_.startAt(nextMultiple(worker().now(), kReportInterval));
  for (auto& track : tracks_) {
    if (!track) continue;
    if (const auto report = track->stage<ReceiveReporter>().takeReport()) {
      worker().send(connection_, *report);
    }
  }
}

StreamStats PublishedStream::stats() const {
  StreamStats stats{ref().id, connection_.id, Direction::kPublished, ref().worker, 0, {}};
  for (const auto& track : tracks_) {
    if (!track) continue;
    TrackStats& added = stats.tracks.emplace_back(track->stage<ReceiveReporter>().stats());
    added.keyframeRequests = track->stage<KeyframeRequester>().requestsSent();
  }
  return stats;
}

}  // namespace erizo
