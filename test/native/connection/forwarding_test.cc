#include <gtest/gtest.h>

#include "support/simulation.h"

namespace erizo {
namespace {

constexpr auto kMidUri = "urn:ietf:params:rtp-hdrext:sdes:mid";
constexpr auto kLevelUri = "urn:ietf:params:rtp-hdrext:ssrc-audio-level";

class Forwarding : public testing::Test {
 protected:
  static std::vector<int> stepsOf(const std::vector<ReceivedRtp>& packets) {
    std::vector<int> steps;
    steps.reserve(packets.size());
    for (const auto& packet : packets) {
      steps.push_back(packet.header.sequence - packets[0].header.sequence);
    }
    return steps;
  }
  void play(const std::vector<Buffer>& frame) {
    publisher.send(frame);
    sim.advance(40ms);
  }

  Simulation sim;
  Simulation::Client& publisher = sim.connect();
  Simulation::Client& viewer = sim.connect();
  ObjectId source = sim.engine.addPublishedStream(publisher.id(), {opusTrack(10), vp8Track(11)});
  Vp8Source camera{11};
};

TEST_F(Forwarding, RewritesTheHeaderForEachSubscriberAndLeavesThePayloadAlone) {
  TrackConfig sent = opusTrack(20);
  sent.mid = "0";
  sent.extensions.add(kMidUri, 4);
  sent.extensions.add(kLevelUri, 1);
  const ObjectId microphone = sim.engine.addPublishedStream(publisher.id(), {sent});
  TrackConfig received = opusTrack(500);
  received.payloadType = 109;
  received.mid = "recv";
  received.extensions.add(kMidUri, 3);
  received.extensions.add(kLevelUri, 7);
  sim.subscribe(viewer, microphone, {received});
  auto& plain = sim.connect();
  sim.subscribe(plain, microphone, {opusTrack(600)});

  publisher.send(rtpPacket(
      {20, 960, 65'535, kOpusType, true}, {1, 2, 3},
      join({extensionElement(4, "0"), extensionElement(9, "hop"), extensionElement(1, "L")})));
  sim.settle();

  const ReceivedRtp& first = viewer.rtp.at(0);
  EXPECT_EQ(first.bytes, rtpPacket({500, 960, first.header.sequence, 109, true}, {1, 2, 3},
                                   join({extensionElement(3, "recv"), extensionElement(7, "L")})));
  const ReceivedRtp& second = plain.rtp.at(0);
  EXPECT_EQ(second.bytes,
            rtpPacket({600, 960, second.header.sequence, kOpusType, true}, {1, 2, 3}));
  EXPECT_GT(first.header.sequence, 1000);
  EXPECT_LT(first.header.sequence, 20'000);
}

TEST_F(Forwarding, AnAudienceTooLargeForTheCacheGetsEveryPacket) {
  std::vector<Simulation::Client*> audience(70);
  for (auto& member : audience) {
    member = &sim.connect();
    sim.subscribe(*member, source, {opusTrack(49), vp8Track(50)});
  }
  std::vector<Buffer> packets = camera.frame(true);
  packets.push_back(rtpPacket({10, 960, 1, kOpusType, false}, {1, 2, 3}));
  play(packets);
  for (const auto* member : audience) EXPECT_EQ(member->rtp.size(), packets.size());
}

TEST_F(Forwarding, WaitsForTheClientThenItsTransportThenAKeyframe) {
  auto& late = sim.addClient();
  const ObjectId unconfirmed = sim.engine.addSubscribedStream(viewer.id(), source, {vp8Track(50)});
  sim.subscribe(late, source, {vp8Track(50)});
  play(camera.frame(true));
  EXPECT_TRUE(publisher.rtcp.keyframeRequests.empty());

  sim.engine.startStream(unconfirmed);
  late.sendCheck();
  sim.settle();
  play(camera.frame(false));
  EXPECT_EQ(publisher.rtcp.keyframeRequests, std::vector<uint32_t>{11});
  EXPECT_TRUE(viewer.rtp.empty() && late.rtp.empty());

  play(camera.frame(true, 3));
  EXPECT_EQ(stepsOf(viewer.rtp), (std::vector{0, 1, 2}));
  EXPECT_EQ(late.rtp.size(), 3U);
  sim.advance(3s);
  EXPECT_EQ(publisher.rtcp.keyframeRequests.size(), 1U);
}

TEST_F(Forwarding, ClosesGapsFromPaddingAndKeepsGapsFromLoss) {
  sim.subscribe(viewer, source, {vp8Track(50)});
  camera.sequence = 65'533;
  play(camera.frame(true));
  publisher.send(paddingPacket({11, 0, camera.sequence++, kVp8Type}));
  play(camera.frame(false));
  const auto delayed = camera.frame(false);
  publisher.send(paddingPacket({11, 0, camera.sequence++, kVp8Type}));
  play(camera.frame(false));
  play(delayed);
  EXPECT_EQ(stepsOf(viewer.rtp), (std::vector{0, 1, 3}));
  for (const auto& packet : viewer.rtp) EXPECT_EQ(packet.bytes[0], 0x80);
}

TEST_F(Forwarding, HoldsAnUnfinishedFrameForTwoMillisecondsAtMost) {
  sim.subscribe(viewer, source, {opusTrack(49), vp8Track(50)});
  play(camera.frame(true));
  viewer.rtp.clear();
  publisher.send(camera.frame(false, 2)[0]);
  publisher.send(rtpPacket({10, 0, 1, kOpusType}, {1}));
  sim.settle();
  EXPECT_EQ(viewer.rtpFrom(49).size(), 1U);
  EXPECT_EQ(viewer.rtpFrom(50).size(), 0U);
  sim.advance(2ms);
  EXPECT_EQ(viewer.rtpFrom(50).size(), 1U);
}

TEST_F(Forwarding, BindsByPayloadTypeATrackWithNoSsrcOrMid) {
  auto& encoder = sim.connect();
  const ObjectId stream = sim.engine.addPublishedStream(encoder.id(), {opusTrack(0)});
  sim.subscribe(viewer, stream, {opusTrack(50)});
  encoder.send(rtpPacket({70, 0, 1, 100}, {1}));
  encoder.send(rtpPacket({71, 0, 1, kOpusType}, {2}));
  sim.settle();
  ASSERT_EQ(viewer.rtpFrom(50).size(), 1U);
  EXPECT_EQ(viewer.rtp[0].payload(), Buffer{2});
  EXPECT_THROW(sim.engine.addPublishedStream(encoder.id(), {opusTrack(72)}), std::invalid_argument)
      << "its packets could not be told from the first track's";
}

TEST_F(Forwarding, BindsByMidAndHidesAChangeOfSsrc) {
  TrackConfig track = vp8Track(0);
  track.mid = "v";
  track.extensions.add(kMidUri, 4);
  sim.subscribe(viewer, sim.engine.addPublishedStream(publisher.id(), {track}), {vp8Track(50)});

  sim.advance(1s);
  Vp8Source before{.ssrc = 70, .extensions = extensionElement(4, "v")};
  play(before.frame(true));
  before.extensions = {};
  play({before.frame(false, 2)[0]});
  Vp8Source after{71, 40'000, 5, 999, extensionElement(4, "v")};
  play(after.frame(false));
  sim.advance(100ms);
  play(after.frame(true));
  play(before.frame(false));

  EXPECT_EQ(publisher.rtcp.keyframeRequests, std::vector<uint32_t>{71});
  ASSERT_EQ(stepsOf(viewer.rtp), (std::vector{0, 1, 3})) << "the cut frame leaves a gap";
  EXPECT_EQ(viewer.rtp[2].header.timestamp - viewer.rtp[1].header.timestamp, (180U - 2) * 90);
  EXPECT_EQ(viewer.rtp[2].payload(), vp8Payload(true, 12, 100));
  EXPECT_EQ(sim.count(Counter::kDroppedUnknownSsrc), 1U);
}

TEST_F(Forwarding, ResumesWhenAnSsrcComesBackAfterItsSequenceHasWrapped) {
  TrackConfig track = vp8Track(0);
  track.mid = "v";
  track.extensions.add(kMidUri, 4);
  sim.subscribe(viewer, sim.engine.addPublishedStream(publisher.id(), {track}), {vp8Track(50)});
  Vp8Source first{70, 65'535, 0, 0, extensionElement(4, "v")};
  play(first.frame(true, 2));
  play(Vp8Source{.ssrc = 71, .extensions = first.extensions}.frame(false));
  play(first.frame(true));
  EXPECT_EQ(stepsOf(viewer.rtp), (std::vector{0, 1, 2}));
}

TEST_F(Forwarding, NeverSendsOnAnSsrcAgain) {
  sim.engine.removeStream(sim.subscribe(viewer, source, {vp8Track(50)}));
  EXPECT_THROW(sim.subscribe(viewer, source, {vp8Track(50)}), std::invalid_argument);
}

TEST_F(Forwarding, CountsBadPacketsAndCarriesOn) {
  sim.subscribe(viewer, source, {vp8Track(50)});
  const Buffer keyframe = publisher.protect(camera.frame(true)[0]);
  Buffer tampered = keyframe;
  tampered[20] ^= 1;
  for (const Buffer& datagram : {tampered, keyframe, keyframe, Buffer{70, 1, 2}}) {
    sim.inject(publisher.path, datagram);
  }
  publisher.send(rtpPacket({0, 0, 1, kVp8Type}, {1}));
  publisher.send(rtpPacket({11, 0, camera.sequence++, 50}, {1}));
  publisher.send(rtpPacket({11, 0, camera.sequence++, kVp8Type}, {0x90}));
  Buffer overPadded = paddingPacket({11, 0, camera.sequence++, kVp8Type});
  overPadded.back() = 200;
  publisher.send(overPadded);
  publisher.send(rtcpPart(201, 3, bigEndian({1})));
  play(camera.frame(false));

  EXPECT_EQ(sim.count(Counter::kDroppedBadSrtp), 2U) << "one tampered with, one replayed";
  EXPECT_EQ(sim.count(Counter::kDroppedUnknownType), 1U);
  EXPECT_EQ(sim.count(Counter::kDroppedUnknownSsrc), 1U);
  EXPECT_EQ(sim.count(Counter::kDroppedBadPayload), 1U);
  EXPECT_EQ(sim.count(Counter::kDroppedBadRtp), 1U);
  EXPECT_EQ(sim.count(Counter::kDroppedBadRtcp), 1U);
  EXPECT_EQ(viewer.rtp.size(), 2U);
}

TEST_F(Forwarding, RemovingOneStreamLeavesTheOthersAndTheHandshakeAlone) {
  const ObjectId screen = sim.engine.addPublishedStream(publisher.id(), {vp8Track(12)});
  Vp8Source display{12};
  sim.subscribe(viewer, source, {vp8Track(50)});
  sim.subscribe(viewer, screen, {vp8Track(51)});
  play(camera.frame(true));
  play(display.frame(true));
  sim.engine.removeStream(screen);
  play(camera.frame(false));
  play(display.frame(false));

  EXPECT_EQ(viewer.rtpFrom(50).size(), 2U);
  EXPECT_EQ(viewer.rtpFrom(51).size(), 1U);
  EXPECT_EQ(sim.stats().streams.size(), 2U);
  EXPECT_EQ(sim.count(Counter::kDtlsHandshakes), 2U);
}

TEST_F(Forwarding, RefusesBadCallsWithoutChangingAnything) {
  Engine& engine = sim.engine;
  const ObjectId subscribed = sim.subscribe(viewer, source, {vp8Track(50)});
  const ObjectId screen = engine.addPublishedStream(publisher.id(), {vp8Track(12)});
  TrackConfig rtcpLike = vp8Track(13);
  rtcpLike.payloadType = 72;
  for (const std::vector<TrackConfig>& tracks : std::vector<std::vector<TrackConfig>>{
           {}, {vp8Track(11)}, {vp8Track(0)}, {vp8Track(13), vp8Track(14)}, {rtcpLike}}) {
    EXPECT_THROW(engine.addPublishedStream(publisher.id(), tracks), std::invalid_argument);
  }
  EXPECT_THROW(engine.addPublishedStream(999, {vp8Track(13)}), std::invalid_argument);
  for (const auto& [from, track] : {std::pair{source, vp8Track(50)},
                                    {source, vp8Track(1)},
                                    {screen, opusTrack(51)},
                                    {subscribed, vp8Track(51)},
                                    {999, vp8Track(51)}}) {
    EXPECT_THROW(engine.addSubscribedStream(viewer.id(), from, {track}), std::invalid_argument);
  }
  EXPECT_THROW(engine.startStream(999), std::invalid_argument);
  EXPECT_THROW(engine.createConnection({}), std::invalid_argument);
  engine.removeStream(999);
  engine.closeConnection(999);
  EXPECT_EQ(sim.stats().streams.size(), 3U);
}

}  // namespace
}  // namespace erizo
