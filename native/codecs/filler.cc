#include "codecs/filler.h"

#include <array>
#include <charconv>

namespace erizo {
namespace {

// From `ffmpeg -f lavfi -i color=black:320x180 -frames:v 1`, with each codec's encoder.
constexpr std::string_view kBlackVp8 =
    "f00e009d012a4001b400004708858588858488020200061604f70681649f6bdb9b27387b27387b27387b27387b27"
    "387b27387b27387b27387b27387b27387b27387b27387b27387b27387b27387b27387b27387b27387b27387b2738"
    "7b27387b27387b27387b27387b27387b27387b27387b27387b27387b27387b27387b272e00feffab5080";
constexpr std::string_view kBlackVp9 =
    "824983420013f00b360038241c184a00005061f6300000671a9a849ddc5a9baedf4d10";
constexpr std::string_view kBlackH264 =
    "000000016742c00cd901419f9f011000000300100000030320f142a4800000000168cb83cb200000016588840af2"
    "628000a7bc9c9c9c9c9c9c9c9c9c9c9c9c9c9c9c9c9c9c9d75d75d75d75d75d75d75d75d75d75d75d75d75d75d75"
    "d75d75d75d75d75d75d75d75d75d75d75d75d75d75d75d75d75d75d75d75d75d75d75d75d75d75d75d75d75d75d7"
    "5d75d75d75d75d75d75d75d75d75d75d75d75d75d75d75d75d75d75d75d75d75d75d75d75d75d75d75d75d75d75d"
    "75d75d75d75d75d75d75d75d75d75d75d75d75d75d75d75d75d75d75d75d75d75d75d75d75d75d75d75d75d75d75"
    "d75d75d75e";
constexpr std::string_view kBlackAv1 =
    "0a0b000000043cfeccfff980403216100090000000a000008001c5785067b3eff5d4cd9d40";

std::vector<uint8_t> fromHex(std::string_view hex) {
  std::vector<uint8_t> bytes(hex.size() / 2);
  for (size_t index = 0; index < bytes.size(); ++index) {
    std::from_chars(&hex[2 * index], &hex[2 * index] + 2, bytes[index], 16);
  }
  return bytes;
}

// RFC 6716, section 3.1.
Duration opusDuration(Bytes packet) {
  constexpr std::array<Duration, 4> kSilk{10ms, 20ms, 40ms, 60ms};
  constexpr std::array<Duration, 4> kCelt{2500us, 5ms, 10ms, 20ms};
  if (packet.size() <= 2) return {};
  const size_t config = packet[0] >> 3;
  const Duration frame = config >= 16 ? kCelt[config % 4] : kSilk[config % (config < 12 ? 4 : 2)];
  const int code = packet[0] & 0x03;
  const Duration total = frame * (code == 3 ? packet[1] & 0x3f : (code + 3) / 2);
  return total <= 120ms ? total : Duration{};
}

constexpr Duration kPcmuSample = 125us;

}  // namespace

std::vector<uint8_t> fillerFor(Codec codec) {
  switch (codec) {
    case Codec::kOpus:
      // One CELT frame with its silence flag set.
      return {0xf8, 0xff, 0xfe};
    case Codec::kPcmu: {
      std::vector<uint8_t> samples(kSilenceDuration / kPcmuSample, 0xff);
      return samples;
    }
    case Codec::kVp8:
      return fromHex(kBlackVp8);
    case Codec::kVp9:
      return fromHex(kBlackVp9);
    case Codec::kH264:
      return fromHex(kBlackH264);
    case Codec::kAv1:
      return fromHex(kBlackAv1);
  }
  return {};
}

Duration audioDuration(Codec codec, Bytes payload) {
  return codec == Codec::kOpus ? opusDuration(payload) : kPcmuSample * std::ssize(payload);
}

}  // namespace erizo
