#pragma once

#include <optional>

#include "media/media_packet.h"
#include "media/messages.h"
#include "rtp/receive_statistics.h"
#include "rtp/sequence.h"
#include "runtime/counters.h"

// The pipeline stages of a published track.
namespace erizo {

// Widens sequence numbers, and counts what receiver reports tell the publisher.
class ReceiveReporter {
 public:
  explicit ReceiveReporter(const TrackConfig& track);

  bool process(Packet& packet);
  void onSourceClock(const SourceClock& clock) { clock_ = clock; }
  std::optional<SendReportBlock> takeReport();

  // 0 until it is signalled or seen.
  uint32_t ssrc() const { return totals_.ssrc; }
  TrackStats stats() const;

 private:
  uint32_t clockRate_;
  uint32_t generation_ = 0;
  Unwrapper<16> sequences_;
  ReceiveStatistics statistics_;
  SourceClock clock_;
  TrackStats totals_;
};

// Reads the codec's own header, once for all subscribers.
class PayloadInspector {
 public:
  PayloadInspector(Codec codec, Counters& counters) : codec_(codec), counters_(&counters) {}

  bool process(Packet& packet);

 private:
  Codec codec_;
  Counters* counters_;
};

// Merges subscribers' wishes for a keyframe, so that a crowd costs the publisher one, and asks
// again if none comes.
class KeyframeRequester {
 public:
  static constexpr Duration kMinInterval = 500ms;
  static constexpr int kMaxAttempts = 4;

  bool process(Packet& packet);
  void want() { attemptsLeft_ = kMaxAttempts; }

  // kNever if no keyframe is wanted.
  Time nextRequest() const { return attemptsLeft_ > 0 ? lastRequest_ + kMinInterval : kNever; }
  void onRequestSent(Time now);
  uint64_t requestsSent() const { return requestsSent_; }

 private:
  int attemptsLeft_ = 0;
  Time lastRequest_ = kLongAgo;
  uint64_t requestsSent_ = 0;
};

}  // namespace erizo
