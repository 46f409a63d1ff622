#pragma once

#include "codecs/codec.h"
#include "rtp/rtcp.h"

// What connections and streams tell each other across Workers.
namespace erizo {

// Connection to published stream, and from there to its branches. Comes with the packet.
struct MediaArrived {};

// The same way: the publisher's sender report, which ties an encoding's timestamps to its wall
// clock.
struct SourceClock {
  NtpTime ntp = 0;
  Time arrival;
  uint32_t ssrc = 0;
  uint32_t timestamp = 0;
  MediaKind kind = MediaKind::kAudio;
  uint8_t encoding = 0;
};

// Published stream to its branches: what its video offers.
struct SourceLayers {
  // What receiving each layer costs, the lower ones that it needs included. 0 if it is not on
  // offer.
  std::array<std::array<uint16_t, kLayerCount>, kLayerCount> kilobits{};
  // On offer is not always flowing: a publisher starts a layer when somebody picks it.
  std::array<bool, kLayerCount> flowing{};
  bool simulcast = false;
};

// Subscriber to published stream: a bit for each encoding.
struct KeyframeWanted {
  uint8_t encodings = 0;
};

// The rest go from a published stream to its connection.

struct SendKeyframeRequest {
  uint32_t ssrc = 0;
};

struct SendNack {
  uint32_t ssrc = 0;
  uint32_t count = 0;
  std::array<NackItem, 8> items{};
};

// The connection works out the delay field when it sends the block.
struct SendReportBlock {
  ReportBlock block;
  Time senderReportArrival;
};

}  // namespace erizo
