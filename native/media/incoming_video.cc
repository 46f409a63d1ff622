#include "media/incoming_video.h"

namespace erizo {

IncomingVideo::IncomingVideo(Worker& worker, ActorRef connection, OneToManyProcessor& output,
                             const TrackConfig& track)
    : worker_(worker),
      output_(output),
      meter_(track.encodings.size()),
      frameTimer_(worker.scheduler(), [this] { releaseFrame(); }) {
  IncomingEncoding::Output& self = *this;
  for (size_t index = 0; index < track.encodings.size(); ++index) {
    encodings_.emplace_back(worker, connection, self, track, index);
  }
  heldFrame_.reserve(kMaxHeldPackets);
  sendOffer();
}

void IncomingVideo::onPacket(const PacketRef& packet) {
  const auto& note = packet->note<MediaNote>();
  if (encodings_.size() > 1 && !note.isPadding() && !note.retransmitted)
    meter_.onArrival(note.encoding, worker_.now());
  encodings_.at(note.encoding).onPacket(packet);
}

void IncomingVideo::control(const PublicationControls& controls) {
  meter_.setActiveLayers(controls.activeLayers, worker_.now());
  if (std::exchange(muted_, !controls.video) && !muted_) {
    for (IncomingEncoding& encoding : encodings_) encoding.reporter().startAfresh();
  }
  sendOffer();
}

void IncomingVideo::expectNewcomers() {
  meter_.expectAll(worker_.now());
  sendOffer();
  for (IncomingEncoding& encoding : encodings_) encoding.wantKeyframe();
}

void IncomingVideo::measure() {
  meter_.update(worker_.now());
  sendOffer();
}

void IncomingVideo::sendOffer() {
  output_.forward(muted_ ? SourceLayers{} : meter_.offer(worker_.now()));
}

void IncomingVideo::onInOrder(const PacketRef& packet, bool inKeyframe) {
  if (muted_) return;
  auto& note = packet->note<MediaNote>();
  if (encodings_.size() > 1) note.payload.layer.spatial = note.encoding;
  const bool offerChanged = !note.isPadding() && meter_.onPacket(note, inKeyframe, worker_.now());

  heldFrame_.push_back(packet);
  if (note.header.marker || heldFrame_.size() == kMaxHeldPackets || offerChanged) {
    releaseFrame();
  } else if (!frameTimer_.running()) {
    frameTimer_.startAt(worker_.now() + kFrameHold);
  }
  // After the packet: a layer starts with a keyframe, and nobody should ask for another.
  if (offerChanged) sendOffer();
}

void IncomingVideo::releaseFrame() {
  frameTimer_.stop();
  output_.forward(heldFrame_);
  heldFrame_.clear();
}

}  // namespace erizo
