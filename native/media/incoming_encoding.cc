#include "media/incoming_encoding.h"

namespace erizo {

bool PayloadInspector::process(Packet& packet) {
  auto& note = packet.note<MediaNote>();
  if (note.isPadding()) return true;
  if (const auto payload = inspectPayload(codec_, note.header.payload.of(packet.bytes()))) {
    note.payload = *payload;
  } else {
    // It still fills its place, or it would be asked for again.
    counters_->add(Counter::kDroppedBadPayload);
    note.makePadding();
  }
  return true;
}

IncomingEncoding::IncomingEncoding(Worker& worker, ActorRef connection, Output& output,
                                   const TrackConfig& track, size_t index)
    : worker_(worker),
      connection_(connection),
      output_(output),
      pipeline_(ReceiveReporter(track, track.encodings.at(index).ssrc),
                PayloadInspector(track.codec, worker.counters())),
      repair_(*this, track.nack),
      relayed_(track.relayed),
      timer_(worker.scheduler(), [this] { service(); }) {
  if (track.extensions.idOf(Extension::kDependencies) != 0) {
    dependencies_ = std::make_unique<DependencyReader>();
  }
}

void IncomingEncoding::onPacket(const PacketRef& packet) {
  if (!pipeline_.process(*packet)) return;
  const auto& note = packet->note<MediaNote>();
  if (std::exchange(generation_, note.generation) != note.generation) repair_.reset();
  const bool retransmitted = note.retransmitted;
  const int64_t sequence = note.sequence;
  // A relay passes on gaps that nobody can fill. Waiting would hold up the keyframe that ends them
  // for a second at every hop.
  const bool endsGaps = relayed_ && note.payload.entryPoint;
  if (repair_.insert(sequence, packet, retransmitted, worker_.now())) {
    if (retransmitted) ++reporter().totals().retransmittedPackets;
    if (endsGaps) repair_.skipTo(sequence);
  }
  schedule();
}

void IncomingEncoding::onInOrder(const PacketRef& packet, bool afterLoss) {
  const auto& note = packet->note<MediaNote>();
  if (!readDependencies(*packet, afterLoss)) keyframeAttemptsLeft_ = kKeyframeAttempts;
  if (note.payload.entryPoint) {
    keyframeAttemptsLeft_ = 0;
    keyframeTimestamp_ = note.header.timestamp;
  }
  output_.onInOrder(packet, keyframeTimestamp_ == note.header.timestamp);
}

bool IncomingEncoding::readDependencies(Packet& packet, bool afterLoss) {
  auto& note = packet.note<MediaNote>();
  const Bytes descriptor = note.extensions.get(Extension::kDependencies, packet.bytes());
  if (!dependencies_ || descriptor.empty() || note.isPadding()) return !afterLoss;
  if (dependencies_->read(descriptor, afterLoss, note.payload))
    return !dependencies_->chainBroken();
  worker_.counters().add(Counter::kDroppedBadPayload);
  note.makePadding();
  return false;
}

void IncomingEncoding::wantKeyframe() {
  // An encoding that has not begun will begin with a keyframe.
  if (reporter().totals().packets == 0) return;
  keyframeAttemptsLeft_ = kKeyframeAttempts;
  service();
}

Time IncomingEncoding::nextKeyframeRequest() const {
  return keyframeAttemptsLeft_ > 0 ? lastKeyframeRequest_ + kKeyframeInterval : kNever;
}

// The timer is touched only when something has gone wrong, never for an ordinary packet.
void IncomingEncoding::schedule() {
  const Time next = std::min(repair_.nextService(), nextKeyframeRequest());
  if (next < scheduledFor_) timer_.startAt(scheduledFor_ = next);
}

void IncomingEncoding::service() {
  const Time now = worker_.now();
  if (now >= repair_.nextService()) repair_.service(now);
  sendNack();
  if (now >= nextKeyframeRequest()) {
    worker_.send(connection_, SendKeyframeRequest{reporter().totals().ssrc});
    lastKeyframeRequest_ = now;
    --keyframeAttemptsLeft_;
    ++reporter().totals().keyframeRequests;
  }
  scheduledFor_ = kNever;
  schedule();
}

void IncomingEncoding::onMissing(uint16_t sequence) {
  ++reporter().totals().nackedPackets;
  if (nack_.count > 0 && nack_.items[nack_.count - 1].add(sequence)) return;
  if (nack_.count == nack_.items.size()) sendNack();
  nack_.items[nack_.count++] = {sequence, 0};
}

void IncomingEncoding::sendNack() {
  if (nack_.count == 0) return;
  nack_.ssrc = reporter().totals().ssrc;
  worker_.send(connection_, std::exchange(nack_, {}));
}

TrackStats IncomingEncoding::stats() const {
  TrackStats stats = pipeline_.stage<ReceiveReporter>().stats();
  stats.roundTrip = repair_.roundTrip();
  return stats;
}

}  // namespace erizo
