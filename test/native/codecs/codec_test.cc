#include "codecs/codec.h"

#include <gtest/gtest.h>

#include "support/packets.h"

namespace erizo {
namespace {

std::string verdictOn(Codec codec, const Buffer& payload) {
  const auto info = inspectPayload(codec, payload);
  if (!info) return "bad";
  return info->entryPoint ? "entry" : "other";
}

TEST(Codecs, AreKnownByNameInAnyCase) {
  EXPECT_EQ(codecNamed("H264"), Codec::kH264);
  EXPECT_EQ(codecNamed("PCMU"), Codec::kPcmu);
  EXPECT_EQ(codecNamed("Av1"), Codec::kAv1);
  EXPECT_FALSE(codecNamed("vp"));
  EXPECT_EQ(kindOf(Codec::kPcmu), MediaKind::kAudio);
  EXPECT_EQ(kindOf(Codec::kVp9), MediaKind::kVideo);
}

TEST(Codecs, AnH264KeyframeStartsAtItsSequenceParameterSet) {
  EXPECT_EQ(verdictOn(Codec::kH264, {0x67, 0x42}), "entry");
  EXPECT_EQ(verdictOn(Codec::kH264, {0x78, 0, 2, 0x09, 0x10, 0, 1, 0x67, 0, 1, 0x68}), "entry");
  EXPECT_EQ(verdictOn(Codec::kH264, {0x7c, 0x87, 0x42}), "entry");
  EXPECT_EQ(verdictOn(Codec::kH264, {0x7c, 0x07, 0x42}), "other");
  EXPECT_EQ(verdictOn(Codec::kH264, {0x7c, 0x85, 0x88}), "other") << "an IDR slice alone";
  EXPECT_EQ(verdictOn(Codec::kH264, {0x78, 0, 5, 0x67}), "bad");
}

TEST(Codecs, AVp9KeyframeStartsOnItsLowestLayer) {
  EXPECT_EQ(verdictOn(Codec::kVp9, {0x88, 0x80, 1, 0xff}), "entry");
  EXPECT_EQ(verdictOn(Codec::kVp9, {0xa8, 0x05, 0x00, 0, 0xff}), "entry");
  EXPECT_EQ(verdictOn(Codec::kVp9, {0xa8, 0x05, 0x03, 0, 0xff}), "other");
  EXPECT_EQ(verdictOn(Codec::kVp9, {0xc8, 0x05, 0xff}), "other");
  EXPECT_EQ(verdictOn(Codec::kVp9, {0x80, 0x05, 0xff}), "other");
  EXPECT_EQ(verdictOn(Codec::kVp9, {0xa8, 0x80, 1}), "bad");
}

TEST(Codecs, AnAv1KeyframeStartsACodedVideoSequence) {
  EXPECT_EQ(verdictOn(Codec::kAv1, {0x28, 0x0b}), "entry");
  EXPECT_EQ(verdictOn(Codec::kAv1, {0x10, 0x30}), "other");
  EXPECT_EQ(verdictOn(Codec::kAv1, {0x08}), "bad");
}

TEST(Codecs, JudgeDamagedPayloadsWithoutReadingPastThem) {
  std::mt19937 random(10);
  for (const auto& [codec, valid] :
       {std::pair{Codec::kH264, Buffer{0x78, 0, 2, 0x09, 0x10, 0, 1, 0x67}},
        {Codec::kVp9, {0xa8, 0x80, 5, 0x00, 0, 0xff}},
        {Codec::kAv1, {0x28, 0x0b, 0}}}) {
    std::set<std::string> verdicts;
    for (int round = 0; round < 10'000; ++round) {
      verdicts.insert(verdictOn(codec, mutated(valid, random)));
    }
    EXPECT_EQ(verdicts.size(), 3U);
  }
}

}  // namespace
}  // namespace erizo
