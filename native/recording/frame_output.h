#pragma once

#include <functional>

#include "runtime/bytes.h"
#include "runtime/clock.h"

namespace erizo {

// Takes one track's frames. Their times count from the start of the recording, and rise.
using FrameOutput = std::function<void(Duration time, bool keyframe, Bytes data)>;

}  // namespace erizo
