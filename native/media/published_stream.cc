#include "media/published_stream.h"

namespace erizo {

PublishedStream::PublishedStream(Worker& worker, ObjectId id, ActorRef connection,
                                 const std::vector<TrackConfig>& tracks,
                                 const MediaEventHandler& onEvent)
    : Actor(worker, id),
      connection_(connection),
      onEvent_(onEvent),
      processor_(worker),
      nextReport_(nextMultiple(worker.now(), kReportInterval)),
      tick_(worker.scheduler(), [this] { tick(); }) {
  for (const TrackConfig& track : tracks) {
    if (track.kind() == MediaKind::kAudio) {
      audio_.emplace(worker, processor_, track);
    } else {
      video_.emplace(worker, connection, processor_, track);
    }
  }
  tick_.startAt(nextMultiple(worker.now(), LayerMeter::kInterval));
}

void PublishedStream::onMessage(Message& message) {
  if (message.as<MediaArrived>() != nullptr) {
    onPacketReceived(message.packet());
  } else if (const auto* clock = message.as<SourceClock>()) {
    onSourceClock(*clock);
  } else if (const auto* wanted = message.as<KeyframeWanted>()) {
    onKeyframeWanted(*wanted);
  }
}

void PublishedStream::onPacketReceived(const PacketRef& packet) {
  const auto& note = packet->note<MediaNote>();
  if (note.kind == MediaKind::kAudio) {
    audio_.value().onPacket(packet);
  } else {
    video_.value().onPacket(packet);
  }
}

void PublishedStream::control(const PublicationControls& controls) {
  if (audio_) audio_->setMuted(!controls.audio);
  if (video_) video_->control(controls);
}

void PublishedStream::adopt(ActorRef branch) {
  if (video_) video_->expectNewcomers();
  processor_.addBranch(branch);
}

void PublishedStream::onSourceClock(const SourceClock& clock) {
  ReceiveReporter& reporter = clock.kind == MediaKind::kAudio
                                  ? audio_.value().reporter()
                                  : video_.value().encodings().at(clock.encoding).reporter();
  reporter.onSourceClock(clock);
  processor_.forward(clock);
}

void PublishedStream::onKeyframeWanted(KeyframeWanted wanted) {
  for (size_t index = 0; video_ && index < video_->encodings().size(); ++index) {
    if ((wanted.encodings >> index & 1) != 0) video_->encodings()[index].wantKeyframe();
  }
}

void PublishedStream::tick() {
  const Time now = worker().now();
  tick_.startAt(nextMultiple(now, LayerMeter::kInterval));
  if (video_) video_->measure();
  if (audio_) {
    const uint8_t level = audio_->speech().takeLevel();
    if (std::exchange(speaking_, level > 0) || speaking_) onEvent_(ref().id, AudioLevel{level});
  }

  if (now < nextReport_) return;
  nextReport_ = nextMultiple(now, kReportInterval);
  if (audio_) sendReport(audio_->reporter());
  if (!video_) return;
  for (IncomingEncoding& encoding : video_->encodings()) sendReport(encoding.reporter());
}

void PublishedStream::sendReport(ReceiveReporter& reporter) {
  if (const auto report = reporter.takeReport(worker().now())) worker().send(connection_, *report);
  worker().counters().add(Counter::kLostUplink, reporter.takeNewLosses());
}

StreamStats PublishedStream::stats() const {
  StreamStats stats{ref().id, connection_.id, Direction::kPublished, ref().worker, 0, {}};
  if (audio_) stats.tracks.push_back(audio_->reporter().stats());
  if (!video_) return stats;
  for (const auto& encoding : video_->encodings()) stats.tracks.push_back(encoding.stats());
  return stats;
}

}  // namespace erizo
