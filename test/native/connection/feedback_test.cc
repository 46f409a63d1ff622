#include <gtest/gtest.h>

#include "support/simulation.h"

namespace erizo {
namespace {

constexpr NtpTime kPublisherClock = NtpTime{4'000'000'000} << 32;

class Feedback : public testing::Test {
 protected:
  Feedback() {
    publisher.send(cameraA.frame(true));
    publisher.send(cameraB.frame(true));
    sim.settle();
  }

  Simulation sim;
  Simulation::Client& publisher = sim.connect();
  Simulation::Client& viewer = sim.connect();
  ObjectId sourceA = sim.engine.addPublishedStream(publisher.id(), {vp8Track(11)});
  ObjectId sourceB = sim.engine.addPublishedStream(publisher.id(), {vp8Track(12)});
  ObjectId streamA = sim.subscribe(viewer, sourceA, {vp8Track(51)});
  ObjectId streamB = sim.subscribe(viewer, sourceB, {vp8Track(52)});
  Vp8Source cameraA{11};
  Vp8Source cameraB{12};
};

TEST_F(Feedback, EachPartOfACompoundPacketReachesOnlyItsOwnStream) {
  const ObjectId streamC = sim.subscribe(viewer, sourceB, {vp8Track(53)});
  publisher.send(cameraB.frame(true));
  sim.advance(1s);
  publisher.rtcp = {};
  viewer.send(join({
      rtcpPart(201, 1, bigEndian({9, 52, 3, 0, 0, 0, 0})),
      pliPart(51),
      rtcpPart(205, 1, bigEndian({9, 52, 0x04000001})),
      rtcpPart(206, 15, bigEndian({9, 0, 0x52454d42, 0x02000000 | 200'000, 51, 52})),
      pliPart(999),
  }));

  const auto summary = [&](ObjectId id) {
    const StreamStats stats = sim.statsOf(id);
    const TrackStats& track = stats.tracks.at(0);
    return std::vector<uint64_t>{track.keyframeRequests, track.nackedPackets,
                                 static_cast<uint64_t>(track.packetsLost), stats.remoteEstimate};
  };
  EXPECT_EQ(summary(streamA), (std::vector<uint64_t>{1, 0, 0, 200'000}));
  EXPECT_EQ(summary(streamB), (std::vector<uint64_t>{0, 2, 3, 200'000}));
  EXPECT_EQ(summary(streamC), (std::vector<uint64_t>{0, 0, 0, 0}));
  EXPECT_EQ(publisher.rtcp.keyframeRequests, std::vector<uint32_t>{11});
}

TEST_F(Feedback, ACrowdCostsOneKeyframeRequestWhichIsRepeatedUntilAnswered) {
  for (int n = 0; n < 10; ++n) sim.subscribe(sim.connect(), sourceA, {vp8Track(51)});
  EXPECT_EQ(publisher.rtcp.keyframeRequests.size(), 1U);
  sim.advance(600ms);
  EXPECT_EQ(publisher.rtcp.keyframeRequests.size(), 2U);
  publisher.send(cameraA.frame(true));
  sim.advance(5s);
  EXPECT_EQ(publisher.rtcp.keyframeRequests.size(), 2U);
}

TEST_F(Feedback, OneSubscriberGetsThreeKeyframesAndThenOneInThreeSeconds) {
  sim.advance(1s);
  size_t answered = 0;
  for (int frame = 0; frame < 98; ++frame) {
    viewer.send(pliPart(51));
    sim.advance(50ms);
    const size_t asked = publisher.rtcp.keyframeRequests.size();
    publisher.send(cameraA.frame(std::exchange(answered, asked) != asked));
  }
  EXPECT_EQ(answered, 4U);
}

TEST_F(Feedback, ThePublisherGetsOneReceiverReportForAllItsStreams) {
  cameraA.frame(false);
  publisher.send(cameraA.frame(false, 2));
  publisher.send(senderReportPart(11, kPublisherClock + 0x12340000, 0));
  sim.advance(1150ms);

  ASSERT_EQ(publisher.rtcpDatagrams - publisher.rtcp.keyframeRequests.size(), 1U);
  auto blocks = publisher.rtcp.blocks;
  std::ranges::sort(blocks, {}, &ReportBlock::ssrc);
  ASSERT_EQ(blocks.size(), 2U);
  EXPECT_EQ(blocks[0].fractionLost, 64);
  EXPECT_EQ(blocks[0].totalLost, 1);
  EXPECT_EQ(blocks[0].highestSequence, 103U);
  EXPECT_EQ(blocks[0].lastSenderReport, 0x28001234U);
  EXPECT_EQ(blocks[0].delaySinceSenderReport, 65'536U * 11 / 10);
  EXPECT_EQ(blocks[1], (ReportBlock{12, 0, 0, 100}));
}

TEST_F(Feedback, SenderReportsCarryThePublishersClockAndMeasureTheRoundTrip) {
  sim.advance(1s);
  EXPECT_TRUE(viewer.rtcp.senderReports.empty()) << "the publisher has given no clock yet";
  publisher.send(join(
      {senderReportPart(11, kPublisherClock, 1000), senderReportPart(12, kPublisherClock, 2000)}));
  sim.advance(100ms);

  const NtpTime ntp = kPublisherClock + (NtpTime{1} << 32) / 10;
  EXPECT_EQ(viewer.rtcpDatagrams, 1U);
  EXPECT_EQ(viewer.rtcp.senderReports,
            (std::vector<SenderReport>{{ntp, 51, 10'000, 1, 100}, {ntp, 52, 11'000, 1, 100}}));

  sim.advance(580ms);
  viewer.send(rtcpPart(201, 1, bigEndian({9, 51, 0, 0, 0, compactNtp(ntp), 0x8000})));
  EXPECT_EQ(sim.statsOf(streamA).tracks.at(0).roundTrip, 80ms);
}

}  // namespace
}  // namespace erizo
