#include "media/subscribed_stream.h"

#include "runtime/prefetch.h"

namespace erizo {

SubscribedStream::SubscribedStream(Worker& worker, Ids ids, StreamOutput& output,
                                   const std::vector<TrackConfig>& tracks,
                                   const MediaEventHandler& onEvent)
    : worker_(worker),
      source_(worker.find<OneToManyProcessor::Branch>(ids.branch)),
      output_(output),
      ids_(ids),
      onEvent_(onEvent) {
  for (const TrackConfig& track : tracks) {
    if (track.kind() == MediaKind::kAudio) {
      audio_.emplace(output, track);
    } else {
      video_.emplace(output, track);
    }
  }
  if (source_ != nullptr) source_->attach(*this);
}

SubscribedStream::~SubscribedStream() {
  if (source_ != nullptr) source_->detach(*this);
}

void SubscribedStream::onClientReady() {
  clientReady_ = true;
  output_.reallocate();
}

void SubscribedStream::onTransportReady() {
  transportReady_ = true;
  output_.reallocate();
}

void SubscribedStream::control(const SubscriptionControls& controls) {
  controls_ = controls;
  if (audio_) audio_->setMuted(!controls.audio);
  output_.reallocate();
}

void SubscribedStream::prefetchFor(MediaKind kind, size_t depth) const {
  const auto prefetchTrack = [&](const auto& track) {
    if (depth == 0) {
      prefetchWhole(track);
      prefetch(&output_, 64);
    } else if (track) {
      if (depth == 1) track->prefetchHistory();
      output_.prefetchFor(track->ssrc(), depth - 1);
    }
  };
  if (kind == MediaKind::kAudio) {
    prefetchTrack(audio_);
  } else {
    prefetchTrack(video_);
  }
}

void SubscribedStream::onPackets(std::span<const PacketRef> packets) {
  for (const PacketRef& packet : packets) onPacketReceived(packet);
}

void SubscribedStream::onPacketReceived(const PacketRef& packet) {
  if (!started()) return;
  if (packet->note<MediaNote>().kind == MediaKind::kVideo) {
    if (shed_) {
      worker_.counters().add(Counter::kDroppedOverload);
    } else if (video_) {
      video_->onPacket(packet, *source_, worker_.now());
    }
  } else if (audio_) {
    audio_->onPacket(packet, source_->source(), worker_.now());
  }
}

void SubscribedStream::tick() {
  if (!started()) return;
  if (audio_) audio_->tick(source_->source(), worker_.now());
  if (!video_) return;
  video_->tick(*source_, worker_.now());
  const SubscriptionState state = video_->state(source_->source().layers);
  if (std::exchange(reported_, state) != state) onEvent_(ids_.stream, state);
}

Claim* SubscribedStream::makeClaim() {
  if (startedVideo() == nullptr) return nullptr;
  video_->ladder().build(source_->source().layers, controls_);
  video_->ladder().shed(worker_.meter().sheddingOf(ids_.stream));
  shed_ = video_->ladder().shedWhole();
  Claim& claim = video_->ladder().claim();
  return claim.stepCount > 0 ? &claim : nullptr;
}

void SubscribedStream::takeGrant() {
  if (auto* video = startedVideo()) video->takeGrant(*source_, worker_.now());
}

void SubscribedStream::onKeyframeRequest(OutgoingVideo& video) {
  if (started()) video.onKeyframeRequest(*source_, worker_.now());
}

StreamStats SubscribedStream::stats() const {
  StreamStats stats{ids_.stream,     ids_.connection, Direction::kSubscribed,
                    worker_.index(), remoteEstimate_, {}};
  if (audio_) stats.tracks.push_back(audio_->stats());
  if (video_) stats.tracks.push_back(video_->stats());
  return stats;
}

}  // namespace erizo
