#pragma once

#include <optional>

#include "codecs/payload_info.h"
#include "runtime/bytes.h"

namespace erizo {

// RFC 6184, in packetization modes 0 and 1. A keyframe starts at its sequence parameter set:
// waiting for the IDR slice would lose the parameter sets.
std::optional<PayloadInfo> parseH264(Bytes payload);
// Whether the first unit is a picture parameter set.
bool startsWithPictureParameters(Bytes payload);

}  // namespace erizo
