#pragma once

#include <vector>

#include "codecs/codec.h"
#include "runtime/clock.h"

// The least of Matroska (RFC 9559) that carries frames and their times to FFmpeg. Picture sizes,
// parameter sets, the index and the duration are FFmpeg's to add.
namespace erizo::matroska {

// At most one codec of each kind.
std::vector<uint8_t> header(std::span<const Codec> codecs);
// A cluster of its own, so that the tracks need not be in step.
std::vector<uint8_t> frame(MediaKind kind, Duration time, bool keyframe, Bytes data);

}  // namespace erizo::matroska
