#pragma once

#include <array>
#include <optional>
#include <string>

#include "codecs/codec.h"
#include "rtp/header_extensions.h"
#include "runtime/clock.h"

namespace erizo {

// What was negotiated for one track on one connection.
struct TrackConfig {
  Codec codec = Codec::kOpus;
  uint32_t clockRate = 0;
  uint8_t payloadType = 0;
  // 0 for a published track that is known by its mid alone.
  uint32_t ssrc = 0;
  std::string mid;
  std::string cname;
  ExtensionMap extensions;

  MediaKind kind() const { return kindOf(codec); }
};

struct TrackStats {
  MediaKind kind = MediaKind::kAudio;
  uint32_t ssrc = 0;
  uint64_t packets = 0;
  uint64_t bytes = 0;
  int64_t packetsLost = 0;
  uint64_t keyframeRequests = 0;
  uint64_t nackedPackets = 0;
  Duration roundTrip{};
};

// A stream has at most one track of each kind.
template <class Value>
class PerKind {
 public:
  Value& operator[](MediaKind kind) { return values_[static_cast<size_t>(kind)]; }
  const Value& operator[](MediaKind kind) const { return values_[static_cast<size_t>(kind)]; }

  auto begin() { return values_.begin(); }
  auto end() { return values_.end(); }
  auto begin() const { return values_.begin(); }
  auto end() const { return values_.end(); }

 private:
  std::array<Value, 2> values_{};
};

}  // namespace erizo
