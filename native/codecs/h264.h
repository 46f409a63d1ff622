#pragma once

#include <optional>

#include "runtime/bytes.h"

namespace erizo {

// RFC 6184, in packetization modes 0 and 1.
struct H264Payload {
  // It holds a sequence parameter set. Waiting for the IDR slice would lose the parameter sets.
  bool startsKeyframe = false;
};

std::optional<H264Payload> parseH264(Bytes payload);

}  // namespace erizo
