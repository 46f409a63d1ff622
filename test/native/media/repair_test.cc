#include "support/layered_call.h"

namespace erizo {
namespace {

class Repair : public testing::Test {
 protected:
  Repair() {
    publisher.send(camera.frame(true));
    sim.advance(1s);
  }
  std::vector<uint16_t> nacked() const {
    std::vector<uint16_t> sequences;
    sequences.reserve(publisher.rtcp.nacks.size());
    for (const auto& [ssrc, sequence] : publisher.rtcp.nacks) sequences.push_back(sequence);
    return sequences;
  }

  Simulation sim;
  Simulation::Client& publisher = sim.connect();
  Simulation::Client& viewer = sim.connect();
  ObjectId source = sim.engine.addPublishedStream(publisher.id(), {repairableTrack(10)});
  ObjectId stream = sim.subscribe(viewer, source, {repairableTrack(50)});
  Vp8Source camera{10};
};

TEST_F(Repair, AsksForWhatIsMissingAndForwardsItInOrderOnce) {
  const auto frame = camera.frame(false, 4);
  publisher.send({frame[0], frame[3]});
  sim.advance(10ms);
  EXPECT_EQ(nacked(), (std::vector<uint16_t>{102, 103}));
  EXPECT_EQ(viewer.rtpFrom(50).size(), 2U);

  publisher.send({rtxPacket(frame[2], 11, 1), rtxPacket(frame[1], 11, 2),
                  rtxPacket(frame[1], 11, 3), rtxPacket(frame[0], 11, 4),
                  paddingPacket({11, 0, 5, kRtxType}), rtpPacket({11, 0, 6, kRtxType}, {1})});
  sim.advance(2s);
  const auto received = viewer.rtpFrom(50);
  ASSERT_EQ(received.size(), 5U) << "duplicates and probes are not forwarded";
  for (size_t n = 1; n < 5; ++n) {
    EXPECT_EQ(received[n].header.sequence, received[0].header.sequence + n);
    EXPECT_EQ(received[n].payload(), Buffer(frame[n - 1].begin() + 12, frame[n - 1].end()));
  }
  EXPECT_EQ(nacked().size(), 2U);
  EXPECT_TRUE(publisher.rtcp.keyframeRequests.empty());
  const TrackStats stats = sim.statsOf(source).tracks.at(0);
  EXPECT_EQ(stats.retransmittedPackets, 2U);
  EXPECT_EQ(stats.packetsLost, 2) << "reports tell the loss before repair";
}

TEST_F(Repair, GivesUpAfterASecondKeepsTheGapAndAsksForAKeyframe) {
  camera.frame(false);
  publisher.send(camera.frame(false));
  sim.advance(990ms);
  EXPECT_EQ(viewer.rtpFrom(50).size(), 1U);
  EXPECT_GE(nacked().size(), 5U);
  EXPECT_LE(nacked().size(), 10U);
  sim.advance(20ms);
  const auto received = viewer.rtpFrom(50);
  EXPECT_EQ(received.at(1).header.sequence, received[0].header.sequence + 2);
  EXPECT_EQ(publisher.rtcp.keyframeRequests, std::vector<uint32_t>{10});
}

TEST_F(Repair, AStrayRetransmissionDoesNotMoveTheStream) {
  publisher.send(rtxPacket(Vp8Source{10, 20'000}.frame(false)[0], 11, 1));
  publisher.send(camera.frame(false));
  sim.settle();
  const auto received = viewer.rtpFrom(50);
  ASSERT_EQ(received.size(), 2U);
  EXPECT_EQ(received[1].header.sequence, received[0].header.sequence + 1);
}

TEST_F(Repair, AHugeJumpReachesSubscribersAsAShortGap) {
  camera.sequence += 30'000;
  publisher.send(camera.frame(true));
  sim.settle();
  const auto received = viewer.rtpFrom(50);
  EXPECT_EQ(received.at(1).header.sequence - received[0].header.sequence, 257);
}

TEST_F(Repair, WaitsALongRoundTripBeforeAskingAgain) {
  const auto lost = camera.frame(false);
  publisher.send(camera.frame(false));
  sim.advance(300ms);
  publisher.send(rtxPacket(lost[0], 11, 1));
  sim.settle();
  publisher.rtcp = {};
  camera.frame(false);
  publisher.send(camera.frame(false));
  sim.advance(300ms);
  EXPECT_EQ(nacked().size(), 1U);
}

TEST_F(Repair, FindsASimulcastLayersRtxByItsRepairedRid) {
  sim.engine.addPublishedStream(publisher.id(), {simulcastTrack()});
  const Buffer mid = extensionElement(kMidId, "v");
  Vp8Source layer{.ssrc = 20, .extensions = join({mid, extensionElement(kRidId, "h")})};
  const auto frame = layer.frame(true, 3);
  publisher.send({frame[0], frame[2]});
  sim.advance(10ms);
  publisher.send(rtxPacket(frame[1], 99, 1, join({mid, extensionElement(kRepairedRidId, "h")})));
  sim.advance(2s);
  EXPECT_EQ(publisher.rtcp.nacks, (decltype(publisher.rtcp.nacks){{20, 101}}));
}

TEST_F(Repair, HoldsH264SlicesThatOvertakeTheirParameterSets) {
  const ObjectId h264 =
      sim.engine.addPublishedStream(publisher.id(), {repairableTrack(20, Codec::kH264)});
  sim.subscribe(viewer, h264, {repairableTrack(60, Codec::kH264)});
  publisher.send({rtpPacket({20, 0, 1, kVp8Type, true}, {0x61, 1}),
                  rtpPacket({20, 3000, 3, kVp8Type, true}, {0x65, 1}),
                  rtpPacket({20, 3000, 2, kVp8Type}, {0x78, 0, 1, 0x67, 0, 1, 0x68})});
  sim.advance(10ms);
  const auto received = viewer.rtpFrom(60);
  ASSERT_EQ(received.size(), 2U);
  EXPECT_EQ(received[0].payload()[0], 0x78);
  EXPECT_EQ(received[1].payload()[0], 0x65);
}

TEST_F(Repair, ResendsOnRtxOncePerRoundTripWithOneTransportCounter) {
  publisher.send(camera.frame(false));
  sim.settle();
  const ReceivedRtp original = viewer.rtpFrom(50).back();
  const size_t before = viewer.rtpFrom(51).size();
  for (const Duration wait : {1ms, 200ms, 2000ms, 0ms}) {
    viewer.send(nackPart(50, original.header.sequence));
    sim.advance(wait);
  }
  viewer.send(nackPart(50, original.header.sequence + 1));
  sim.settle();

  EXPECT_EQ(sim.statsOf(stream).tracks.at(0).retransmittedPackets, 2U);
  const ReceivedRtp resent = viewer.rtpFrom(51).at(before);
  EXPECT_EQ(resent.header.payloadType, kRtxType);
  EXPECT_EQ(resent.header.timestamp, original.header.timestamp);
  EXPECT_EQ(resent.payload(), join({{original.bytes[2], original.bytes[3]}, original.payload()}));
  EXPECT_EQ(viewer.rtpFrom(50).size(), 2U) << "no sequence number is sent twice";
  const auto numberOf = [&](size_t n) {
    return read16(extensionOf(viewer.rtp[n], Extension::kTransportSequence), 0);
  };
  for (size_t n = 1; n < viewer.rtp.size(); ++n) ASSERT_EQ(numberOf(n), numberOf(n - 1) + 1);
}

TEST_F(Repair, BoundsRetransmissionsByWhatWasSentAndThenAsksForAKeyframe) {
  const size_t askedBefore = publisher.rtcp.keyframeRequests.size();
  for (int n = 0; n < 500; ++n) {
    publisher.send(camera.frame(false));
    sim.advance(10ms);
    viewer.send(nackPart(50, viewer.rtpFrom(50).back().header.sequence));
  }
  EXPECT_NEAR(sim.statsOf(stream).tracks.at(0).retransmittedPackets, 225, 2);
  EXPECT_GT(publisher.rtcp.keyframeRequests.size(), askedBefore);
}

TEST_F(Repair, ResendsUnaskedWhatTransportFeedbackPassesOver) {
  // The viewer misses the first packet that it has not yet reported, and reports the rest.
  const auto resentAfterFrame = [&](bool missesOne) {
    publisher.send(camera.frame(false, 2));
    sim.settle();
    if (missesOne) ++viewer.acknowledged;
    viewer.acknowledgeAll();
    sim.settle();
    return sim.statsOf(stream).tracks.at(0).retransmittedPackets;
  };
  EXPECT_EQ(resentAfterFrame(false), 0U);
  EXPECT_EQ(resentAfterFrame(true), 1U);
  // This time it is the copy.
  EXPECT_EQ(resentAfterFrame(true), 2U);
  EXPECT_EQ(resentAfterFrame(false), 2U);
}

TEST_F(Repair, ProbesOnlyOnRtx) {
  for (int n = 0; n < 25; ++n) {
    publisher.send(camera.frame(false, 8, 1200));
    sim.advance(40ms);
    viewer.acknowledgeAll();
  }
  for (int n = 0; n < 25; ++n) {
    sim.advance(100ms);
    viewer.acknowledgeAll();
  }
  EXPECT_FALSE(viewer.rtpFrom(51).empty());
  for (const ReceivedRtp& packet : viewer.rtpFrom(50)) ASSERT_EQ(packet.bytes[0] & 0x20, 0);
}

TEST_F(Repair, ProbesAsFarAsItIsAskedToEvenWithoutVideo) {
  const auto estimateAfterAWhile = [&] {
    for (int n = 0; n < 500; ++n) {
      if (n % 4 == 0) publisher.send(camera.frame(false));
      sim.advance(10ms);
      if (n % 5 == 0) viewer.acknowledgeAll();
    }
    const auto connections = sim.stats().connections;
    return std::ranges::find(connections, viewer.id(), &ConnectionStats::id)->estimate;
  };
  EXPECT_EQ(estimateAfterAWhile(), LinkEstimator::kStart);
  sim.engine.control(stream, SubscriptionControls{.video = false, .probeBitrate = 2'500'000});
  const Bitrate probed = estimateAfterAWhile();
  EXPECT_GE(probed, 2'500'000);
  EXPECT_LE(probed, 3'000'000);
}

TEST_F(Repair, SpreadsAKeyframeAndLetsAudioPassIt) {
  const ObjectId voice = sim.engine.addPublishedStream(publisher.id(), {opusTrack(20)});
  sim.subscribe(viewer, voice, {opusTrack(60)});
  viewer.acknowledgeAll();
  publisher.send(camera.frame(true, 60, 1200));
  publisher.send(rtpPacket({20, 0, 1, kOpusType}, {1}));
  sim.settle();
  EXPECT_EQ(viewer.rtpFrom(60).size(), 1U);
  EXPECT_LT(viewer.rtpFrom(50).size(), 20U);
  for (int n = 0; n < 10; ++n) {
    sim.advance(100ms);
    viewer.acknowledgeAll();
  }
  EXPECT_EQ(viewer.rtpFrom(50).size(), 61U);
}

TEST_F(Repair, AcknowledgesProbesOnSsrcZeroWithoutMakingATrack) {
  publisher.send(rtpPacket({0, 0, 1, kRtxType}, {}, extensionElement(kTransportId, "\x9c\x41")));
  sim.advance(100ms);
  ASSERT_EQ(publisher.rtcp.transportFeedback.size(), 1U);
  EXPECT_EQ(read32(publisher.rtcp.transportFeedback[0], 0), 0x9c410001U);
  EXPECT_EQ(sim.statsOf(source).tracks.at(0).packets, 1U);
}

TEST_F(Repair, OneRembCoversAllStreamsOfAPublisherWithoutTransportFeedback) {
  auto& plain = sim.connect();
  std::array cameras{Vp8Source{20}, Vp8Source{21}};
  std::vector<ObjectId> streams;
  for (const Vp8Source& each : cameras) {
    TrackConfig track = vp8Track(each.ssrc);
    track.remb = true;
    streams.push_back(sim.engine.addPublishedStream(plain.id(), {track}));
  }
  const auto run = [&] {
    plain.rtcp = {};
    for (int n = 0; n < 75; ++n) {
      for (Vp8Source& each : cameras) plain.send(each.frame(false, 2, 1250));
      sim.advance(40ms);
    }
    return plain.rtcp.rembs.back().second;
  };
  EXPECT_GT(run(), 1'200'000U) << "above the 1 Mbit/s that the two send together";
  EXPECT_EQ(plain.rtcp.rembs[0].first + plain.rtcp.rembs[1].first, 41U);
  for (const ObjectId id : streams)
    sim.engine.control(id, PublicationControls{.maxVideoBitrate = 100'000});
  EXPECT_EQ(run(), 240'000U);
  EXPECT_TRUE(publisher.rtcp.rembs.empty());
}

}  // namespace
}  // namespace erizo
