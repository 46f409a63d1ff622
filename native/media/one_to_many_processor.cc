#include "media/one_to_many_processor.h"

#include "runtime/prefetch.h"

namespace erizo {

void OneToManyProcessor::addBranch(ActorRef branch) {
  branches_.push_back(branch);
  worker_.send(branch, state_.layers);
  for (const SourceClock& clock : state_.clocks()) {
    if (clock.ssrc != 0) worker_.send(branch, clock);
  }
}

void OneToManyProcessor::removeBranch(ObjectId id) {
  std::erase_if(branches_, [id](ActorRef branch) { return branch.id == id; });
}

void OneToManyProcessor::forward(std::span<const PacketRef> packets) {
  for (const ActorRef branch : branches_) {
    for (const PacketRef& packet : packets) worker_.send(branch, MediaArrived{}, packet);
  }
}

void OneToManyProcessor::forward(const SourceClock& clock) {
  state_.update(clock);
  for (const ActorRef branch : branches_) worker_.send(branch, clock);
}

void OneToManyProcessor::forward(const SourceLayers& layers) {
  state_.layers = layers;
  for (const ActorRef branch : branches_) worker_.send(branch, layers);
}

OneToManyProcessor::Branch::Branch(Worker& worker, ObjectId id, ActorRef source)
    : Actor(worker, id),
      source_(source),
      fanOut_(worker.scheduler(), [this] { fanOut(); }),
      keyframeRequest_(worker.scheduler(),
                       [this, &worker] { worker.send(source_, std::exchange(wanted_, {})); }) {
  batch_.reserve(kMaxBatch);
}

OneToManyProcessor::Branch::~Branch() {
  for (MediaSink* sink : sinks_) sink->onSourceGone();
}

void OneToManyProcessor::Branch::requestKeyframe(uint8_t encoding) {
  wanted_.encodings |= 1U << encoding;
  keyframeRequest_.request();
}

void OneToManyProcessor::Branch::onMessage(Message& message) {
  if (message.as<MediaArrived>() != nullptr) {
    batch_.push_back(std::move(message.packet()));
    if (batch_.size() == kMaxBatch) fanOut();
    fanOut_.request();
  } else if (const auto* clock = message.as<SourceClock>()) {
    state_.update(*clock);
  } else if (const auto* layers = message.as<SourceLayers>()) {
    onLayers(*layers);
  }
}

void OneToManyProcessor::Branch::onLayers(const SourceLayers& layers) {
  if (!batch_.empty()) fanOut();
  const SourceLayers before = std::exchange(state_.layers, layers);
  if (before.flowing == layers.flowing &&
      (before.kilobits[0][0] > 0) == (layers.kilobits[0][0] > 0)) {
    return;
  }
  for (MediaSink* sink : sinks_) sink->onLayersChanged();
}

// Sink by sink, not packet by packet: a client's datagrams then follow each other, as GSO needs.
void OneToManyProcessor::Branch::fanOut() {
  if (batch_.empty()) return;
  const auto kindOf = [](const PacketRef& packet) { return packet->note<MediaNote>().kind; };
  const MediaKind first = kindOf(batch_.front());
  const MediaKind last = kindOf(batch_.back());
  for (size_t index = 0; index < sinks_.size(); ++index) {
    prefetchAhead(index, first);
    if (last != first) prefetchAhead(index, last);
    sinks_[index]->onPackets(batch_);
    if (sinks_.size() > kSinksInCache) sinks_[index]->flush();
    worker().catchUp();
  }
  batch_.clear();
}

void OneToManyProcessor::Branch::prefetchAhead(size_t position, MediaKind kind) const {
  constexpr size_t kDepths = MediaSink::kPrefetchDepths;
  if (position + kDepths + 1 >= sinks_.size()) return;
  prefetch(sinks_[position + kDepths + 1], 64);
  for (size_t depth = 0; depth < kDepths; ++depth) {
    sinks_[position + kDepths - depth]->prefetchFor(kind, depth);
  }
}

}  // namespace erizo
