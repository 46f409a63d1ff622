#include "codecs/codec.h"

#include <algorithm>
#include <array>
#include <cctype>

namespace erizo {
namespace {

struct CodecEntry {
  std::string_view name;
  MediaKind kind;
};

// In the order of the enum.
constexpr std::array kCodecEntries{
    CodecEntry{"opus", MediaKind::kAudio},
    CodecEntry{"vp8", MediaKind::kVideo},
};

}  // namespace

std::optional<Codec> codecNamed(std::string_view name) {
  const auto sameLetter = [](unsigned char a, unsigned char b) { return std::tolower(a) == b; };
  for (size_t index = 0; index < kCodecEntries.size(); ++index) {
    if (std::ranges::equal(name, kCodecEntries[index].name, sameLetter)) {
      return static_cast<Codec>(index);
    }
  }
  return std::nullopt;
}

MediaKind kindOf(Codec codec) { return kCodecEntries[static_cast<size_t>(codec)].kind; }

std::optional<PayloadInfo> inspectPayload(Codec codec, Bytes payload) {
  switch (codec) {
    case Codec::kOpus:
      return PayloadInfo{.entryPoint = true, .vp8 = {}};
    case Codec::kVp8: {
      const auto vp8 = parseVp8(payload);
      if (!vp8) return std::nullopt;
      return PayloadInfo{.entryPoint = vp8->startsKeyframe, .vp8 = *vp8};
    }
  }
  return std::nullopt;
}

}  // namespace erizo
