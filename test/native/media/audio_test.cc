#include "codecs/red.h"
#include "support/layered_call.h"

namespace erizo {
namespace {

class Audio : public testing::Test {
 protected:
  static TrackConfig redTrack(uint32_t ssrc) {
    TrackConfig track = opusTrack(ssrc);
    track.redPayloadType = kRedType;
    track.extensions.add(kindOfExtension(Extension::kAudioLevel).uri, kLevelId);
    return track;
  }
  // Frame `n`, after a copy of the one before it. Each is two bytes of its number.
  static Buffer redPacket(uint8_t n) {
    const auto earlier = static_cast<uint8_t>(n - 1);
    return rtpPacket({10, 960U * n, n, kRedType}, join({bigEndian({0xef000000 | 960 << 10 | 2}),
                                                        {kOpusType, earlier, earlier, n, n}}));
  }

  Simulation sim;
  Simulation::Client& publisher = sim.connect();
  Simulation::Client& viewer = sim.connect();
  ObjectId source = sim.engine.addPublishedStream(publisher.id(), {redTrack(10)});
};

TEST_F(Audio, RecoversLossFromRedAndStripsItForWhoeverLacksIt) {
  sim.subscribe(viewer, source, {opusTrack(50)});
  publisher.send({redPacket(1), redPacket(2), redPacket(4), redPacket(3), redPacket(5)});
  sim.settle();
  ASSERT_EQ(viewer.rtp.size(), 5U);
  for (uint8_t n = 1; n <= 5; ++n) {
    const auto sequence = static_cast<uint16_t>(viewer.rtp[0].header.sequence + n - 1);
    EXPECT_EQ(viewer.rtp[n - 1].bytes, rtpPacket({50, 960U * n, sequence, kOpusType}, {n, n}));
  }
}

TEST_F(Audio, SendsRedOnlyWhileTheSubscriberLosesPackets) {
  sim.subscribe(viewer, source, {redTrack(50)});
  publisher.send({redPacket(1), redPacket(2)});
  viewer.send(rtcpPart(201, 1, bigEndian({9, 50, 25 << 24, 0, 0, 0, 0})));
  sim.advance(100ms);
  EXPECT_EQ(viewer.rtp.back().header.payloadType, kOpusType);
  publisher.send(redPacket(3));
  sim.settle();
  EXPECT_EQ(viewer.rtp.back().header.payloadType, kRedType);
  EXPECT_EQ(viewer.rtp.back().payload(),
            join({bigEndian({0xef000000 | 1920 << 10 | 2, 0xef000000 | 960 << 10 | 2}),
                  {kOpusType, 1, 1, 2, 2, 3, 3}}));

  for (int second = 0; second < 14; ++second) {
    viewer.send(rtcpPart(201, 1, bigEndian({9, 50, 0, 0, 0, 0, 0})));
    sim.advance(1s);
  }
  publisher.send(redPacket(4));
  sim.settle();
  EXPECT_EQ(viewer.rtp.back().header.payloadType, kOpusType);
}

TEST_F(Audio, SendsNoRedThatWouldCrowdAFullLink) {
  sim.subscribe(viewer, source, {redTrack(50)});
  uint16_t spoken = 0;
  // Reports of over 20% loss cut the estimate to below what is being sent.
  const auto typeAfterLosing = [&](uint32_t fractionLost) {
    for (int n = 0; n < 150; ++n, ++spoken) {
      if (n % 25 == 0)
        viewer.send(rtcpPart(201, 1, bigEndian({9, 50, fractionLost << 24, 0, 0, 0, 0})));
      publisher.send(rtpPacket({10, 960U * spoken, spoken, kOpusType}, Buffer(80)));
      sim.advance(20ms);
    }
    return viewer.rtp.back().header.payloadType;
  };
  EXPECT_EQ(typeAfterLosing(25), kRedType);
  EXPECT_EQ(typeAfterLosing(100), kOpusType);
}

TEST_F(Audio, SilenceAndMuteAreNotLoss) {
  const ObjectId stream = sim.subscribe(viewer, source, {opusTrack(50)});
  const auto speak = [&](uint16_t n) {
    publisher.send(rtpPacket({10, 48'000U * n, n, kOpusType}, {0xf8}));
    sim.advance(1s);
  };
  speak(1);
  speak(2);
  sim.engine.control(stream, SubscriptionControls{.audio = false});
  speak(3);
  sim.engine.control(stream, SubscriptionControls{});
  sim.engine.control(source, PublicationControls{.audio = false});
  speak(4);
  sim.engine.control(source, PublicationControls{});
  speak(5);

  ASSERT_EQ(viewer.rtp.size(), 3U);
  EXPECT_EQ(viewer.rtp[2].header.sequence, viewer.rtp[0].header.sequence + 2);
  EXPECT_EQ(viewer.rtp[2].header.timestamp, 240'000U);
  EXPECT_EQ(sim.statsOf(source).tracks.at(0).packetsLost, 0);
}

TEST_F(Audio, AFloodIsCutOffAtTheSource) {
  sim.subscribe(viewer, source, {opusTrack(50)});
  for (uint16_t n = 0; n < 500; ++n) publisher.send(rtpPacket({10, 0, n, kOpusType}, Buffer(1000)));
  sim.advance(1s);
  publisher.send(rtpPacket({10, 0, 500, kOpusType}, Buffer(1000)));
  EXPECT_EQ(sim.count(Counter::kDroppedRateLimit), 390U);
  EXPECT_EQ(viewer.rtp.size(), 111U);
}

TEST_F(Audio, ReportsTheLevelOfSpeechButNotOfNoiseOrAClick) {
  uint16_t sequence = 0;
  const auto sound = [&](char level, int packets) {
    for (int n = 0; n < packets; ++n) {
      publisher.send(
          rtpPacket({10, 0, ++sequence, kOpusType}, {1}, extensionElement(kLevelId, {level})));
      sim.advance(25ms);
    }
  };
  sound(70, 19);
  sound(5, 1);
  sound(27, 20);
  sound(127, 40);
  std::vector<int> levels;
  for (const MediaEvent& event : sim.events[source])
    levels.push_back(std::get<AudioLevel>(event).level);
  EXPECT_EQ(levels, (std::vector{100, 100, 0}));
}

TEST(Red, ReadsNothingOutsideADamagedPayloadAndWritesItBack) {
  std::mt19937 random(12);
  const Buffer valid = join({bigEndian({0xef0f0002, 0xef078001}), {kOpusType, 1, 1, 2, 3, 3}});
  int accepted = 0;
  for (int round = 0; round < 20'000; ++round) {
    const Buffer payload = mutated(valid, random);
    const auto red = parseRed(payload);
    if (!red) continue;
    ++accepted;
    Buffer copy(payload.size());
    ASSERT_EQ(writeRed(std::span(red->blocks).first(red->count), copy), payload.size());
    ASSERT_EQ(copy, payload);
  }
  EXPECT_GT(accepted, 5000);
  EXPECT_LT(accepted, 18'000);
}

}  // namespace
}  // namespace erizo
