#include "media/one_to_many_processor.h"

namespace erizo {

void OneToManyProcessor::addBranch(ActorRef branch) {
  branches_.push_back(branch);
  for (const auto& clock : clocks_) {
    if (clock) worker_.send(branch, *clock);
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
  clocks_[clock.kind] = clock;
  for (const ActorRef branch : branches_) worker_.send(branch, clock);
}

OneToManyProcessor::Branch::Branch(Worker& worker, ObjectId id, ActorRef source)
    : Actor(worker, id),
      fanOut_(worker.scheduler(), [this] { fanOut(); }),
      keyframeRequest_(worker.scheduler(),
                       [&worker, source] { worker.send(source, KeyframeWanted{}); }) {
  batch_.reserve(kMaxBatch);
}

void OneToManyProcessor::Branch::onMessage(Message& message) {
  if (message.as<MediaArrived>() != nullptr) {
    batch_.push_back(std::move(message.packet()));
    if (batch_.size() == kMaxBatch) fanOut();
    fanOut_.request();
  } else if (const auto* clock = message.as<SourceClock>()) {
    clocks_[clock->kind] = *clock;
  }
}

// Sink by sink, not packet by packet: a client's datagrams then follow each other, as GSO needs.
void OneToManyProcessor::Branch::fanOut() {
  for (MediaSink* sink : sinks_) sink->onPackets(batch_);
  batch_.clear();
}

}  // namespace erizo
