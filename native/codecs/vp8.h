#pragma once

#include <optional>

#include "codecs/payload_info.h"
#include "runtime/bytes.h"

namespace erizo {

// RFC 7741, section 4.2.
std::optional<PayloadInfo> parseVp8(Bytes payload);
// What follows the descriptor. Empty if the payload is malformed.
Bytes vp8Data(Bytes payload);

}  // namespace erizo
