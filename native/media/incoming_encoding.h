#pragma once

#include <memory>

#include "codecs/dependency_descriptor.h"
#include "media/pipeline.h"
#include "media/receive_reporter.h"
#include "rtp/repair_buffer.h"
#include "runtime/worker.h"

namespace erizo {

// Reads the codec's own header, once for all subscribers.
class PayloadInspector {
 public:
  PayloadInspector(Codec codec, Counters& counters) : codec_(codec), counters_(&counters) {}

  bool process(Packet& packet);

 private:
  Codec codec_;
  Counters* counters_;
};

// One SSRC of a published video. It repairs loss, and merges its subscribers' wishes for a
// keyframe, so that a crowd costs the publisher one.
class IncomingEncoding final : RepairBuffer::Listener, Pinned {
 public:
  static constexpr Duration kKeyframeInterval = 500ms;
  static constexpr int kKeyframeAttempts = 4;

  class Output {
   public:
    virtual ~Output() = default;
    virtual void onInOrder(const PacketRef& packet, bool inKeyframe) = 0;
  };

  IncomingEncoding(Worker& worker, ActorRef connection, Output& output, const TrackConfig& track,
                   size_t index);

  void onPacket(const PacketRef& packet);
  void wantKeyframe();

  ReceiveReporter& reporter() { return pipeline_.stage<ReceiveReporter>(); }
  TrackStats stats() const;

 private:
  void onInOrder(const PacketRef& packet, bool afterLoss) override;
  void onMissing(uint16_t sequence) override;
  // Returns whether what follows can be decoded without a new keyframe.
  bool readDependencies(Packet& packet, bool afterLoss);
  Time nextKeyframeRequest() const;
  void schedule();
  void service();
  void sendNack();

  Worker& worker_;
  ActorRef connection_;
  Output& output_;
  Pipeline<ReceiveReporter, PayloadInspector> pipeline_;
  RepairBuffer repair_;
  // Where the extension was negotiated.
  std::unique_ptr<DependencyReader> dependencies_;
  uint32_t generation_ = 0;
  bool relayed_;
  std::optional<uint32_t> keyframeTimestamp_;
  int keyframeAttemptsLeft_ = 0;
  Time lastKeyframeRequest_ = kLongAgo;
  SendNack nack_;
  Time scheduledFor_ = kNever;
  Timer timer_;
};

}  // namespace erizo
