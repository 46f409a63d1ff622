#include "codecs/vp8.h"

#include <gtest/gtest.h>

#include "codecs/picture_counters.h"
#include "support/packets.h"

namespace erizo {
namespace {

PayloadInfo describeVp8(const Buffer& payload) {
  const auto descriptor = parseVp8(payload);
  EXPECT_TRUE(descriptor);
  return descriptor.value_or(PayloadInfo{});
}

TEST(Vp8, FindsAKeyframeOnlyAtTheStartOfItsFirstPartition) {
  EXPECT_TRUE(describeVp8({0x10, 0x00}).entryPoint);
  EXPECT_TRUE(describeVp8({0x90, 0x20, 0x41, 0x00}).entryPoint);
  EXPECT_FALSE(describeVp8({0x10, 0x01}).entryPoint);
  EXPECT_FALSE(describeVp8({0x00, 0x00}).entryPoint);
  EXPECT_FALSE(describeVp8({0x11, 0x00}).entryPoint);
}

TEST(Vp8, RewritesItsCountersAndNothingElse) {
  Buffer payload{0x90, 0xf0, 0x92, 0x34, 0x56, 0xa7, 0x01};
  const PayloadInfo descriptor = describeVp8(payload);
  EXPECT_EQ(descriptor.counters, (PictureCounters{0x1234, 0x56, 7}));
  writeCounters(payload, descriptor.positions, {0x7fff, 1, 2});
  EXPECT_EQ(payload, (Buffer{0x90, 0xf0, 0xff, 0xff, 0x01, 0xa2, 0x01}));

  Buffer shortId{0x90, 0x80, 0x05, 0x01};
  writeCounters(shortId, describeVp8(shortId).positions, {0x01ff, 1, 2});
  EXPECT_EQ(shortId, (Buffer{0x90, 0x80, 0x7f, 0x01}));
}

TEST(Vp8, WritingBackWhatWasReadChangesNoDamagedPayload) {
  std::mt19937 random(7);
  int rejected = 0;
  for (int round = 0; round < 20'000; ++round) {
    const Buffer payload = mutated({0x90, 0xf0, 0x92, 0x34, 0x56, 0xa7, 0x01}, random);
    const auto descriptor = parseVp8(payload);
    if (!descriptor) {
      ++rejected;
      continue;
    }
    Buffer copy = payload;
    writeCounters(copy, descriptor->positions, descriptor->counters);
    ASSERT_EQ(copy, payload);
  }
  EXPECT_GT(rejected, 2000);
  EXPECT_LT(rejected, 10'000);
}

}  // namespace
}  // namespace erizo
