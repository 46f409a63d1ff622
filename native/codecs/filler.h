#pragma once

#include <vector>

#include "codecs/codec.h"
#include "runtime/clock.h"

namespace erizo {

inline constexpr Duration kSilenceDuration = 20ms;

// What stands in for media that did not come: kSilenceDuration of silence, or a black keyframe of
// 320x180 as FrameAssembler would give it.
std::vector<uint8_t> fillerFor(Codec codec);

// Of Opus or PCMU. 0 for a packet that is malformed, or that only marks a silence (DTX).
Duration audioDuration(Codec codec, Bytes payload);

}  // namespace erizo
