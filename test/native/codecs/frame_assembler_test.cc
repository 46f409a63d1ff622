#include "codecs/frame_assembler.h"

#include <gtest/gtest.h>

#include "codecs/filler.h"
#include "support/packets.h"

namespace erizo {
namespace {

Buffer assembled(Codec codec, const std::vector<Buffer>& payloads) {
  FrameAssembler assembler(codec);
  for (const Buffer& payload : payloads) assembler.add(payload);
  return assembler.take();
}

TEST(FrameAssembler, JoinsVp8) {
  EXPECT_EQ(assembled(Codec::kVp8, {{0x90, 0x80, 0x81, 7, 1, 2}, {0x00, 3}}), (Buffer{1, 2, 3}));
  EXPECT_EQ(assembled(Codec::kVp8, {{0x00, 3}}), Buffer{});
}

TEST(FrameAssembler, SkipsVp9sReferencesAndStructure) {
  EXPECT_EQ(assembled(Codec::kVp9, {{0xdc, 5, 0x03, 0x04, 9}}), Buffer{9});
  EXPECT_EQ(assembled(Codec::kVp9, {{0x0e, 0x18, 0, 160, 0, 120, 2, 0x04, 1, 0x08, 1, 2, 9}}),
            Buffer{9});
}

TEST(FrameAssembler, MakesASuperframeOfVp9sLayers) {
  EXPECT_EQ(assembled(Codec::kVp9, {{0x0c, 1}, {0x08, 2}, {0x04, 3}}),
            (Buffer{1, 2, 3, 0xd9, 1, 0, 0, 0, 2, 0, 0, 0, 0xd9}));
  EXPECT_EQ(assembled(Codec::kVp9, {{0x0c, 1}, {0x08, 2}}), Buffer{});
}

// Spaces are for the reader.
Buffer fromBits(std::string_view bits) {
  Buffer bytes(bits.size());
  BitWriter writer(bytes);
  for (const char bit : bits) writer.write(bit == '1' ? 1 : 0, bit == ' ' ? 0 : 1);
  bytes.resize(writer.size());
  return bytes;
}

TEST(Vp9Layers, HidesAllButTheLast) {
  const Buffer key{0x82, 0x49, 0x83, 0x42, 0x00, 0x13, 0xf0, 0x0b, 0x36};
  const std::string references = " 00 00000010 0000 0000 0000 ";
  const std::string settings = " 0 1 1 1000 000000000 0 10000000 000 1 1 0000000 0 0 ";
  // 640 wide, which can have two columns of tiles.
  const std::string middle =
      references + "000 0000001001111111 0000000101100111" + settings + "1 10 0000000000000001";
  const std::string low = references + "1" + settings + "0 0000000000000001";
  const Buffer top = fromBits("10000110" + references + "000 0000010011111111 0000001011001111" +
                              settings + "0 0 0000000000000001");
  const auto frame = [](const std::string& header) { return join({fromBits(header), {0xaa}}); };
  auto joined = [layers = Vp9Layers()](const std::vector<Bytes>& frames) mutable {
    const Buffer all = layers.join(frames);
    return Buffer(all.begin(), all.end() - 2 - 4 * std::ssize(frames));
  };

  EXPECT_EQ(joined({key, top}), join({{0x80}, {key.begin() + 1, key.end()}, top}));
  EXPECT_EQ(joined({frame("10000110" + low), frame("10000110" + middle), top}),
            join({frame("10000100 0" + low), frame("10000100 0" + middle), top}));
  EXPECT_EQ(joined({top, top}), join({top, top}));
}

TEST(FrameAssembler, GivesH264StartCodes) {
  const Buffer start{0, 0, 0, 1};
  EXPECT_EQ(assembled(Codec::kH264,
                      {{24, 0, 2, 7, 1, 0, 1, 8}, {0x7c, 0x85, 2}, {0x7c, 0x45, 3}, {6, 4}}),
            join({start, {7, 1}, start, {8}, start, {0x65, 2, 3}, start, {6, 4}}));
  EXPECT_EQ(assembled(Codec::kH264, {{0x7c, 0x45, 3}}), Buffer{});
  EXPECT_EQ(assembled(Codec::kH264, {{24, 0, 9, 7}}), Buffer{});
}

TEST(FrameAssembler, GivesAv1sUnitsTheirSizes) {
  EXPECT_EQ(assembled(Codec::kAv1, {{0x68, 2, 0x08, 1, 0x34, 0x28, 2},
                                    join({{0x80, 0xc7, 0x01}, Buffer(199, 3)})}),
            join({{0x0a, 1, 1, 0x36, 0x28, 0xc8, 0x01, 2}, Buffer(199, 3)}));
  EXPECT_EQ(assembled(Codec::kAv1, {{0x00, 9, 0x08}}), Buffer{});
}

TEST(FrameAssembler, RefusesAnEndlessFrameAndTakesTheNext) {
  FrameAssembler assembler(Codec::kH264);
  const Buffer unit(1024, 1);
  for (size_t size = 0; size <= FrameAssembler::kMaxFrameSize; size += 1024) assembler.add(unit);
  EXPECT_EQ(assembler.take(), Buffer{});
  assembler.add(unit);
  EXPECT_EQ(assembler.take().size(), 1028U);
}

TEST(AudioDuration, IsReadFromThePacket) {
  for (const Codec codec : {Codec::kOpus, Codec::kPcmu}) {
    EXPECT_EQ(audioDuration(codec, fillerFor(codec)), kSilenceDuration);
  }
  const std::vector<std::pair<Buffer, Duration>> cases{{{0x18, 0, 0}, 60ms}, {{0x79, 0, 0}, 40ms},
                                                       {{0x82, 0, 0}, 5ms},  {{0xfb, 6, 0}, 120ms},
                                                       {{0xfb, 7, 0}, 0ms},  {{0x78}, 0ms}};
  for (const auto& [packet, duration] : cases) {
    EXPECT_EQ(audioDuration(Codec::kOpus, packet), duration);
  }
}

}  // namespace
}  // namespace erizo
