#pragma once

#include <optional>
#include <string_view>

#include "codecs/payload_info.h"
#include "runtime/bytes.h"

namespace erizo {

enum class MediaKind : uint8_t { kAudio, kVideo };
enum class Codec : uint8_t { kOpus, kPcmu, kVp8, kVp9, kH264, kAv1 };

// By its encoding name, in any letter case.
std::optional<Codec> codecNamed(std::string_view name);
MediaKind kindOf(Codec codec);

// Empty if the payload is malformed.
std::optional<PayloadInfo> inspectPayload(Codec codec, Bytes payload);

}  // namespace erizo
