#include <gtest/gtest.h>

#include "rtp/header_extensions.h"
#include "support/packets.h"

namespace erizo {
namespace {

ExtensionMap mapWith(uint8_t midId, uint8_t levelId) {
  ExtensionMap map;
  map.add("urn:ietf:params:rtp-hdrext:sdes:mid", midId);
  map.add("urn:ietf:params:rtp-hdrext:ssrc-audio-level", levelId);
  map.add("urn:example:unknown", 200);
  return map;
}

std::string extensionIn(const Buffer& packet, const ExtensionMap& map, Extension extension) {
  const ExtensionValues values(packet, parseRtpHeader(packet).value_or(RtpHeader{}), map);
  return std::string(asText(values.get(extension, packet)));
}

TEST(RtpHeader, SkipsCsrcsExtensionsAndPadding) {
  const Buffer packet =
      bigEndian({0xb1e01234, 0x01020304, 0xcafef00d, 7, 0xbede0001, 0x10610000, 0xaabb0002});
  const RtpHeader header = parseRtpHeader(packet).value_or(RtpHeader{});
  EXPECT_TRUE(header.marker);
  EXPECT_EQ(header.payloadType, 96);
  EXPECT_EQ(header.sequence, 0x1234);
  EXPECT_EQ(header.timestamp, 0x01020304U);
  EXPECT_EQ(header.ssrc, 0xcafef00dU);
  EXPECT_EQ(asText(header.payload.of(packet)), "\xaa\xbb");
  EXPECT_EQ(extensionIn(packet, mapWith(1, 2), Extension::kMid), "a");
}

TEST(RtpHeader, RejectsWhatDoesNotAddUp) {
  EXPECT_FALSE(parseRtpHeader(bigEndian({0x80000000, 0}))) << "short";
  EXPECT_FALSE(parseRtpHeader(bigEndian({0x40000000, 0, 0}))) << "version";
  EXPECT_FALSE(parseRtpHeader(bigEndian({0x81000000, 0, 0}))) << "CSRC";
  EXPECT_FALSE(parseRtpHeader(bigEndian({0x90000000, 0, 0, 0xbede0002, 0}))) << "extensions";
  EXPECT_FALSE(parseRtpHeader(bigEndian({0xa0000000, 0, 0, 5}))) << "too much padding";
  EXPECT_FALSE(parseRtpHeader(bigEndian({0xa0000000, 0, 0, 0}))) << "zero padding";
}

TEST(HeaderExtensions, SurviveWritingAndReadingUnderAnyIds) {
  std::mt19937 random(2);
  for (int round = 0; round < 2000; ++round) {
    const auto midId = static_cast<uint8_t>(1 + random() % (round % 2 == 0 ? 13 : 254));
    const ExtensionMap map = mapWith(midId, midId + 1);
    const std::string mid(1 + random() % 16, 'm');
    Buffer packet(kRtpFixedHeaderSize + ExtensionWriter::kMaxSize);
    ExtensionWriter writer(MutableBytes(packet).subspan(kRtpFixedHeaderSize), map);
    writer.add(Extension::kMid, asBytes(mid));
    writer.add(Extension::kVideoOrientation, asBytes("o"));
    writer.add(Extension::kAudioLevel, asBytes("l"));
    packet.resize(kRtpFixedHeaderSize + writer.finish());
    writeRtpHeader(packet, {}, true);

    ASSERT_EQ(read16(packet, 12), midId < 14 ? 0xbede : 0x1000);
    ASSERT_EQ(extensionIn(packet, map, Extension::kMid), mid);
    ASSERT_EQ(extensionIn(packet, map, Extension::kAudioLevel), "l");
    ASSERT_EQ(extensionIn(packet, map, Extension::kVideoOrientation), "");
  }
}

TEST(HeaderExtensions, IgnoreAValueThatIsTooLong) {
  const Buffer packet =
      rtpPacket({}, {}, join({extensionElement(2, "xx"), extensionElement(1, "0")}));
  EXPECT_EQ(extensionIn(packet, mapWith(1, 2), Extension::kAudioLevel), "");
  EXPECT_EQ(extensionIn(packet, mapWith(1, 2), Extension::kMid), "0");
}

TEST(RtpHeader, NeverPointsOutsideADamagedPacket) {
  std::mt19937 random(3);
  const std::array valid{
      rtpPacket({}, {1, 2, 3}, join({extensionElement(1, "video"), extensionElement(2, "l")})),
      bigEndian({0xb0000000, 0, 0, 0x10000002, 0x01026162, 0x00020163, 0x01020302})};
  int accepted = 0;
  for (int round = 0; round < 30'000; ++round) {
    const Buffer packet = mutated(valid[round % 2], random);
    const auto header = parseRtpHeader(packet);
    if (!header) continue;
    ++accepted;
    ASSERT_LE(header->extensions.offset + header->extensions.size, header->payload.offset);
    ASSERT_LE(size_t{header->payload.offset} + header->payload.size, packet.size());
    const Bytes mid = ExtensionValues(packet, *header, mapWith(1, 2)).get(Extension::kMid, packet);
    ASSERT_LE(mid.data() + mid.size(), packet.data() + header->payload.offset);
  }
  EXPECT_GT(accepted, 10'000);
  EXPECT_LT(accepted, 30'000);
}

}  // namespace
}  // namespace erizo
