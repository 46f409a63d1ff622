#pragma once

#include <span>
#include <vector>

#include "media/media_packet.h"
#include "media/messages.h"
#include "runtime/worker.h"

namespace erizo {

// Whatever takes a published stream's packets.
class MediaSink {
 public:
  virtual ~MediaSink() = default;
  virtual void onPackets(std::span<const PacketRef> packets) = 0;
};

// Joins one source to its sinks, and owns neither. This part lives with the source, and has one
// Branch on each Worker where there are sinks: a packet crosses to a Worker once, however many
// sinks are there.
class OneToManyProcessor {
 public:
  class Branch;

  explicit OneToManyProcessor(Worker& worker) : worker_(worker) {}

  void addBranch(ActorRef branch);
  void removeBranch(ObjectId id);

  void forward(std::span<const PacketRef> packets);
  void forward(const SourceClock& clock);

 private:
  Worker& worker_;
  std::vector<ActorRef> branches_;
  // Kept for branches yet to come, which need it for their first sender report.
  PerKind<std::optional<SourceClock>> clocks_;
};

class OneToManyProcessor::Branch final : public Actor {
 public:
  Branch(Worker& worker, ObjectId id, ActorRef source);

  void attach(MediaSink& sink) { sinks_.push_back(&sink); }
  void detach(MediaSink& sink) { std::erase(sinks_, &sink); }

  void requestKeyframe() { keyframeRequest_.request(); }
  const std::optional<SourceClock>& clock(MediaKind kind) const { return clocks_[kind]; }

  void onMessage(Message& message) override;

 private:
  static constexpr size_t kMaxBatch = 64;

  void fanOut();

  std::vector<MediaSink*> sinks_;
  std::vector<PacketRef> batch_;
  PerKind<std::optional<SourceClock>> clocks_;
  Deferred fanOut_;
  Deferred keyframeRequest_;
};

}  // namespace erizo
