#pragma once

#include <string>

#include "runtime/clock.h"
#include "transport/client_session.h"

namespace erizo {

// A negotiated connection with one audio track, to a server on 127.0.0.1.
struct ProbeLeg {
  ClientParameters client;
  uint16_t port = 0;
  uint32_t ssrc = 0;
  uint8_t payloadType = 0;
};

struct ProbeOutcome {
  size_t packets = 0;
  std::string srtpProfile;
};

// Connects both clients, publishes packets through one and checks each as it reaches the other.
// Blocks for at most `timeout`. Throws an exception that names the step that failed.
ProbeOutcome probeMedia(const DtlsContext& context, const ProbeLeg& publisher,
                        const ProbeLeg& subscriber, Duration timeout);

}  // namespace erizo
