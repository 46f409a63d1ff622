#pragma once

#include <algorithm>
#include <array>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "codecs/codec.h"
#include "congestion/bitrate.h"
#include "rtp/header_extensions.h"
#include "runtime/clock.h"

namespace erizo {

// An SSRC is 0 where there is none, or where it is yet to be learnt from the mid and the rid.
struct EncodingConfig {
  uint32_t ssrc = 0;
  uint32_t rtxSsrc = 0;
  std::string rid;
};

// What was negotiated for one track on one connection.
struct TrackConfig {
  Codec codec = Codec::kOpus;
  uint32_t clockRate = 0;
  uint8_t payloadType = 0;
  std::optional<uint8_t> rtxPayloadType;
  std::optional<uint8_t> redPayloadType;
  bool nack = false;
  bool remb = false;
  ExtensionMap extensions;
  std::string mid;
  std::string cname;
  // Several only for published or relayed simulcast, smallest first.
  std::vector<EncodingConfig> encodings;
  // It crosses a link.
  bool relayed = false;

  MediaKind kind() const { return kindOf(codec); }
  bool hasTransportFeedback() const { return extensions.idOf(Extension::kTransportSequence) != 0; }
};

// Of one encoding.
struct TrackStats {
  MediaKind kind = MediaKind::kAudio;
  uint32_t ssrc = 0;
  uint64_t packets = 0;
  uint64_t bytes = 0;
  int64_t packetsLost = 0;
  uint64_t keyframeRequests = 0;
  uint64_t nackedPackets = 0;
  uint64_t retransmittedPackets = 0;
  Bitrate bitrate = 0;
  Duration roundTrip{};
};

// Turns a track's running total of losses, which can fall or be a client's lie, into increments.
class LossTally {
 public:
  uint64_t advance(const TrackStats& stats) {
    const int64_t plausible = std::min(stats.packetsLost, static_cast<int64_t>(stats.packets));
    const int64_t lost = std::max(counted_, plausible);
    return lost - std::exchange(counted_, lost);
  }

 private:
  int64_t counted_ = 0;
};

// Turns a byte count into a rate, each time that it is read.
class RateSampler {
 public:
  Bitrate sample(uint64_t bytes, Time now) {
    const auto added = static_cast<Bitrate>(bytes - bytes_);
    const Duration elapsed = now - at_;
    bytes_ = bytes;
    at_ = now;
    return elapsed > 0us ? 8 * added * 1s / elapsed : 0;
  }

 private:
  uint64_t bytes_ = 0;
  Time at_ = kLongAgo;
};

}  // namespace erizo
