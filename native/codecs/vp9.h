#pragma once

#include <optional>

#include "runtime/bytes.h"

namespace erizo {

// RFC 9628, section 4.2, as far as the layer indices.
struct Vp9Descriptor {
  uint8_t spatialLayer = 0;
  bool startsKeyframe = false;
};

std::optional<Vp9Descriptor> parseVp9(Bytes payload);

}  // namespace erizo
