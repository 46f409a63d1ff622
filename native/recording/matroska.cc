#include "recording/matroska.h"

#include <bit>

namespace erizo::matroska {
namespace {

using Element = std::vector<uint8_t>;

enum Id : uint32_t {
  kEbml = 0x1a45dfa3,
  kDocType = 0x4282,
  kSegment = 0x18538067,
  kInfo = 0x1549a966,
  kTimestampScale = 0x2ad7b1,
  kTracks = 0x1654ae6b,
  kTrackEntry = 0xae,
  kTrackNumber = 0xd7,
  kTrackType = 0x83,
  kLanguage = 0x22b59c,
  kCodecId = 0x86,
  kCodecPrivate = 0x63a2,
  kAudio = 0xe1,
  kSamplingFrequency = 0xb5,
  kChannels = 0x9f,
  kCluster = 0x1f43b675,
  kTimestamp = 0xe7,
  kSimpleBlock = 0xa3,
};

constexpr uint64_t kUnknownSize = (uint64_t{1} << 56) - 1;

// RFC 7845: two channels at 48 kHz, and nothing to skip. A decoder plays mono packets on both.
constexpr std::array<uint8_t, 19> kOpusHead{'O', 'p', 'u', 's', 'H', 'e',  'a',
                                            'd', 1,   2,   0,   0,   0x80, 0xbb};
// A WAVEFORMATEX: format 7, one channel, 8000 samples and bytes a second, 8 bits.
constexpr std::array<uint8_t, 18> kMuLawFormat{7,    0,    1, 0, 0x40, 0x1f, 0, 0,
                                               0x40, 0x1f, 0, 0, 1,    0,    8};

Element bigEndian(uint64_t value, size_t size) {
  Element bytes;
  while (size-- > 0) bytes.push_back(static_cast<uint8_t>(value >> 8 * size));
  return bytes;
}

Element opening(Id id, uint64_t size) {
  Element bytes = bigEndian(id, (std::bit_width(uint32_t{id}) + 7) / 8);
  append(bytes, bigEndian(uint64_t{1} << 56 | size, 8));
  return bytes;
}

Element element(Id id, std::initializer_list<Bytes> parts) {
  size_t size = 0;
  for (const Bytes part : parts) size += part.size();
  Element bytes = opening(id, size);
  for (const Bytes part : parts) append(bytes, part);
  return bytes;
}

Element number(Id id, uint64_t value) { return element(id, {bigEndian(value, 8)}); }
Element text(Id id, std::string_view value) { return element(id, {asBytes(value)}); }

// Also Matroska's number for the type of the track.
uint8_t trackOf(MediaKind kind) { return kind == MediaKind::kVideo ? 1 : 2; }

Element audioCodec(std::string_view name, Bytes setup, double rate, uint64_t channels) {
  Element bytes = text(kCodecId, name);
  append(bytes, element(kCodecPrivate, {setup}));
  append(bytes, element(kAudio, {number(kSamplingFrequency, std::bit_cast<uint64_t>(rate)),
                                 number(kChannels, channels)}));
  return bytes;
}

Element describe(Codec codec) {
  switch (codec) {
    case Codec::kOpus:
      return audioCodec("A_OPUS", kOpusHead, 48'000, 2);
    case Codec::kPcmu:
      return audioCodec("A_MS/ACM", kMuLawFormat, 8000, 1);
    case Codec::kVp8:
      return text(kCodecId, "V_VP8");
    case Codec::kVp9:
      return text(kCodecId, "V_VP9");
    case Codec::kH264:
      return text(kCodecId, "V_MPEG4/ISO/AVC");
    case Codec::kAv1:
      return text(kCodecId, "V_AV1");
  }
  return {};
}

}  // namespace

std::vector<uint8_t> header(std::span<const Codec> codecs) {
  Element tracks;
  for (const Codec codec : codecs) {
    const uint8_t track = trackOf(kindOf(codec));
    append(tracks, element(kTrackEntry, {number(kTrackNumber, track), number(kTrackType, track),
                                         text(kLanguage, "und"), describe(codec)}));
  }
  Element bytes = element(kEbml, {text(kDocType, "matroska")});
  append(bytes, opening(kSegment, kUnknownSize));
  append(bytes, element(kInfo, {number(kTimestampScale, 1ms / 1ns)}));
  append(bytes, element(kTracks, {tracks}));
  return bytes;
}

std::vector<uint8_t> frame(MediaKind kind, Duration time, bool keyframe, Bytes data) {
  const std::array<uint8_t, 4> block{static_cast<uint8_t>(0x80 | trackOf(kind)), 0, 0,
                                     static_cast<uint8_t>(keyframe ? 0x80 : 0)};
  return element(kCluster, {number(kTimestamp, time / 1ms), element(kSimpleBlock, {block, data})});
}

}  // namespace erizo::matroska
