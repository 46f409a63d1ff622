#include "media/relay.h"

namespace erizo {

Relay::Relay(Worker& worker, Ids ids, StreamOutput& output, const std::vector<TrackConfig>& tracks)
    : worker_(worker), source_(worker.find<OneToManyProcessor::Branch>(ids.branch)), ids_(ids) {
  for (const TrackConfig& track : tracks) {
    if (track.kind() == MediaKind::kAudio) {
      audio_.emplace(output, track);
      continue;
    }
    for (const EncodingConfig& encoding : track.encodings) {
      TrackConfig single = track;
      single.encodings = {encoding};
      encodings_.emplace_back(output, single);
    }
  }
  if (source_ != nullptr) source_->attach(*this);
}

Relay::~Relay() {
  if (source_ != nullptr) source_->detach(*this);
}

void Relay::setLayers(uint8_t count) {
  layers_ = count;
  followDemand();
}

void Relay::onTransportReady() {
  transportReady_ = true;
  followDemand();
}

void Relay::tick() {
  if (!started()) return;
  if (audio_) audio_->tick(source_->source(), worker_.now());
  for (OutgoingVideo& video : encodings_) video.tick(*source_, worker_.now());
  followDemand();
}

void Relay::followDemand() {
  if (!started()) return;
  const size_t offered = source_->source().layers.simulcast ? kLayerCount : 1;
  const size_t count = std::min<size_t>(layers_.value_or(0), offered);
  for (size_t index = 0; index < encodings_.size(); ++index) {
    const VideoTarget whole{{kTopLayer, kTopLayer}, static_cast<uint8_t>(index)};
    encodings_[index].setTarget(index < count ? std::optional(whole) : std::nullopt, *source_,
                                worker_.now());
  }
}

void Relay::onPackets(std::span<const PacketRef> packets) {
  for (const PacketRef& packet : packets) onPacketReceived(packet);
}

void Relay::onPacketReceived(const PacketRef& packet) {
  if (!started()) return;
  const auto& note = packet->note<MediaNote>();
  if (note.kind == MediaKind::kVideo) {
    encodings_.at(note.encoding).onPacket(packet, *source_, worker_.now());
  } else if (audio_) {
    audio_->onPacket(packet, source_->source(), worker_.now());
  }
}

void Relay::onKeyframeRequest(OutgoingVideo& video) {
  if (started()) video.passKeyframeRequest(*source_);
}

StreamStats Relay::stats() const {
  StreamStats stats{ids_.stream, ids_.connection, Direction::kSubscribed, worker_.index(), 0, {}};
  if (audio_) stats.tracks.push_back(audio_->stats());
  for (const OutgoingVideo& video : encodings_) stats.tracks.push_back(video.stats());
  return stats;
}

}  // namespace erizo
