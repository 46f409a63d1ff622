#pragma once

#include <span>
#include <vector>

#include "media/media_packet.h"
#include "media/messages.h"
#include "runtime/worker.h"

namespace erizo {

// What sinks know of their source, besides its packets.
class SourceState {
 public:
  void update(const SourceClock& clock) { clocks_[indexOf(clock.kind, clock.encoding)] = clock; }

  // Null until the publisher has reported on that SSRC.
  const SourceClock* clock(MediaKind kind, uint8_t encoding, uint32_t ssrc) const {
    const SourceClock& clock = clocks_[indexOf(kind, encoding)];
    return clock.ssrc == ssrc ? &clock : nullptr;
  }
  std::span<const SourceClock> clocks() const { return clocks_; }

  SourceLayers layers;

 private:
  static size_t indexOf(MediaKind kind, uint8_t encoding) {
    return kind == MediaKind::kAudio ? kLayerCount : encoding;
  }

  std::array<SourceClock, kLayerCount + 1> clocks_{};
};

// Whatever takes a published stream's packets.
class MediaSink {
 public:
  virtual ~MediaSink() = default;
  // Between two packets a sink's state leaves the cache, and waiting for it, pointer by pointer,
  // costs more than encrypting. So a few sinks ahead of onPackets(), this is called with each depth
  // in turn: it reads only what the depth before has loaded, and prefetches what that points to.
  static constexpr size_t kPrefetchDepths = 5;
  virtual void prefetchFor(MediaKind /*kind*/, size_t /*depth*/) const {}
  virtual void onPackets(std::span<const PacketRef> packets) = 0;
  // Sends now what would otherwise wait for other streams, to the end of the Worker's turn.
  virtual void flush() {}
  // The video's offer has changed in more than its bitrates.
  virtual void onLayersChanged() = 0;
  // The branch is about to be destroyed.
  virtual void onSourceGone() = 0;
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
  void forward(const SourceLayers& layers);

 private:
  Worker& worker_;
  std::vector<ActorRef> branches_;
  // Kept for branches yet to come.
  SourceState state_;
};

class OneToManyProcessor::Branch final : public Actor {
 public:
  Branch(Worker& worker, ObjectId id, ActorRef source);
  ~Branch() override;

  void attach(MediaSink& sink) { sinks_.push_back(&sink); }
  void detach(MediaSink& sink) { std::erase(sinks_, &sink); }

  void setSource(ActorRef source) { source_ = source; }
  void requestKeyframe(uint8_t encoding);
  const SourceState& source() const { return state_; }

  void onMessage(Message& message) override;

 private:
  static constexpr size_t kMaxBatch = 64;
  // With more, the first sink has left the cache when the last is reached.
  static constexpr size_t kSinksInCache = 32;

  void fanOut();
  void prefetchAhead(size_t position, MediaKind kind) const;
  void onLayers(const SourceLayers& layers);

  std::vector<MediaSink*> sinks_;
  std::vector<PacketRef> batch_;
  SourceState state_;
  ActorRef source_;
  KeyframeWanted wanted_;
  Deferred fanOut_;
  Deferred keyframeRequest_;
};

}  // namespace erizo
