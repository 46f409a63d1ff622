#pragma once

#include <optional>

#include "codecs/payload_info.h"
#include "runtime/bytes.h"

namespace erizo {

// RFC 7741, section 4.2.
std::optional<PayloadInfo> parseVp8(Bytes payload);

}  // namespace erizo
