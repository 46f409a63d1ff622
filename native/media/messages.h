#pragma once

#include "codecs/codec.h"
#include "rtp/rtcp.h"

// What connections and streams tell each other across Workers.
namespace erizo {

// Connection to published stream, and from there to its branches. Comes with the packet.
struct MediaArrived {};

// The same way: the publisher's sender report, which ties a track's timestamps to its wall clock.
struct SourceClock {
  NtpTime ntp = 0;
  Time arrival;
  uint32_t ssrc = 0;
  uint32_t timestamp = 0;
  MediaKind kind = MediaKind::kAudio;
};

// Subscriber to published stream.
struct KeyframeWanted {};

// Published stream to its connection.
struct SendKeyframeRequest {
  uint32_t ssrc = 0;
};

// Published stream to its connection, which works out the delay field when it sends the block.
struct SendReportBlock {
  ReportBlock block;
  Time senderReportArrival;
};

}  // namespace erizo
