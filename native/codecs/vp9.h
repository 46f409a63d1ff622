#pragma once

#include <optional>

#include "codecs/payload_info.h"
#include "runtime/bytes.h"

namespace erizo {

// RFC 9628, section 4.2, as far as the layer indices.
std::optional<PayloadInfo> parseVp9(Bytes payload);
// What follows the whole descriptor. Empty if the payload is malformed.
Bytes vp9Data(Bytes payload);

}  // namespace erizo
