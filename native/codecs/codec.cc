#include "codecs/codec.h"

#include <algorithm>
#include <array>
#include <cctype>

#include "codecs/h264.h"
#include "codecs/vp8.h"
#include "codecs/vp9.h"

namespace erizo {
namespace {

struct CodecEntry {
  std::string_view name;
  MediaKind kind;
};

// In the order of the enum.
constexpr std::array kCodecEntries{
    CodecEntry{"opus", MediaKind::kAudio}, CodecEntry{"pcmu", MediaKind::kAudio},
    CodecEntry{"vp8", MediaKind::kVideo},  CodecEntry{"vp9", MediaKind::kVideo},
    CodecEntry{"h264", MediaKind::kVideo}, CodecEntry{"av1", MediaKind::kVideo},
};

// The aggregation header's N bit marks the first packet of a coded video sequence.
std::optional<PayloadInfo> inspectAv1(Bytes payload) {
  if (payload.size() < 2) return std::nullopt;
  return PayloadInfo{.entryPoint = (payload[0] & 0x88) == 0x08};
}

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
    case Codec::kPcmu:
      return PayloadInfo{.entryPoint = true};
    case Codec::kVp8:
      return parseVp8(payload);
    case Codec::kVp9:
      return parseVp9(payload);
    case Codec::kH264:
      return parseH264(payload);
    case Codec::kAv1:
      return inspectAv1(payload);
  }
  return std::nullopt;
}

}  // namespace erizo
