#include "connection/packet_budget.h"
#include "connection/track_rules.h"
#include "support/layered_call.h"

namespace erizo {
namespace {

class Overload : public LayeredCall {
 protected:
  static constexpr uint32_t kVoiceSsrc = 900;

  // Plays with a voice beside the video, while every Worker takes `turn` of each 200 ms.
  void playBusy(Duration duration, Duration turn) {
    for (const Time end = sim.now + duration; sim.now < end; ++voicePackets) {
      const Time start = sim.now;
      publisher.send(rtpPacket({10, 960U * voicePackets, voicePackets, kOpusType}, {1}));
      play(200ms);
      used += turn;
      for (size_t index = 0; index < sim.workers().size(); ++index) {
        sim.workers()[index].meter().onTurn(start, start + turn, [&] { return used; });
      }
    }
  }

  Duration used{};
  uint16_t voicePackets = 0;
};

TEST_F(Overload, VideoShrinksThenPausesAndReturnsWhileAudioLosesNothing) {
  const ObjectId stream = sim.subscribe(viewer, source, {vp8Track(kViewerSsrc)});
  pin(stream, {2, 2});
  const ObjectId voice = sim.engine.addPublishedStream(publisher.id(), {opusTrack(10)});
  sim.subscribe(viewer, voice, {opusTrack(kVoiceSsrc)});
  playBusy(2s, 10ms);
  ASSERT_EQ(stateOf(stream).layer.value().spatial, 2);
  const size_t requestsBefore = publisher.rtcp.keyframeRequests.size();

  bool shrank = false;
  for (const Time end = sim.now + 7s; sim.now < end;) {
    playBusy(200ms, 200ms);
    shrank = shrank || (stateOf(stream).layer && stateOf(stream).layer->spatial == 0);
  }
  EXPECT_TRUE(shrank);
  EXPECT_TRUE(stateOf(stream).pausedForBandwidth);
  const size_t videoPackets = viewer.rtpFrom(kViewerSsrc).size();
  playBusy(1s, 200ms);
  EXPECT_EQ(viewer.rtpFrom(kViewerSsrc).size(), videoPackets);
  EXPECT_GT(sim.count(Counter::kDroppedOverload), 0U);

  playBusy(8s, 10ms);
  EXPECT_EQ(stateOf(stream).layer.value().spatial, 2);
  EXPECT_LE(publisher.rtcp.keyframeRequests.size() - requestsBefore, 3U);
  EXPECT_EQ(viewer.rtpFrom(kVoiceSsrc).size(), voicePackets);
  const auto video = viewer.rtpFrom(kViewerSsrc);
  EXPECT_EQ(static_cast<uint16_t>(video.back().header.sequence - video[0].header.sequence + 1),
            video.size());
}

TEST_F(Overload, AFloodIsCutAtItsBudgetAndItsNeighbourPlaysOn) {
  pin(sim.subscribe(viewer, source, {vp8Track(kViewerSsrc)}), {0, 2});
  play(1s);
  const size_t before = viewer.rtp.size();
  Simulation::Client& flooder = sim.connect();
  sim.engine.addPublishedStream(flooder.id(), {vp8Track(11)});
  Vp8Source flood{11};
  for (size_t frame = 0; frame < 20; ++frame) {
    flooder.send(flood.frame(true, PacketBudget::kPacketsPerSecond / 20 + 5, 20));
    play(kFrameInterval);
  }
  EXPECT_EQ(sim.count(Counter::kDroppedOverBudget), 100U);
  EXPECT_EQ(viewer.rtp.size() - before, 20U);
}

TEST_F(Overload, AConnectionIsRefusedSsrcsBeyondItsLimit) {
  Simulation::Client& client = sim.connect();
  ObjectId last = 0;
  for (uint32_t ssrc = 2; ssrc <= kMaxPublishedSsrcs; ssrc += 2) {
    last = sim.engine.addPublishedStream(client.id(), {repairableTrack(ssrc)});
  }
  try {
    sim.engine.addPublishedStream(client.id(), {opusTrack(9000)});
    ADD_FAILURE() << "It was accepted";
  } catch (const std::invalid_argument& error) {
    EXPECT_STREQ(error.what(), "A connection publishes at most 384 SSRCs");
  }
  sim.engine.removeStream(last);
  EXPECT_NO_THROW(sim.engine.addPublishedStream(client.id(), {opusTrack(9000)}));
}

TEST_F(Overload, NoTimerOrPacketOutlivesTheLastClient) {
  pin(sim.subscribe(viewer, source, {repairableTrack(kViewerSsrc)}), {2, 2});
  play(1s);
  const PacketRef gauge = sim.workers()[0].packets().acquire();
  const double ofOnePacket = 1.0 / PacketPool::kDefaultLimit;
  ASSERT_GT(gauge->poolUse(), ofOnePacket);
  sim.engine.closeConnection(publisher.id());
  sim.engine.closeConnection(viewer.id());
  sim.settle();
  EXPECT_EQ(gauge->poolUse(), ofOnePacket);
  for (size_t index = 0; index < sim.workers().size(); ++index) {
    EXPECT_EQ(sim.workers()[index].scheduler().nextDeadline(), kNever);
  }
}

TEST(LossTally, NeverFallsAndNeverExceedsWhatWasSent) {
  LossTally tally;
  EXPECT_EQ(tally.advance({.packets = 100, .packetsLost = 5}), 5U);
  EXPECT_EQ(tally.advance({.packets = 100, .packetsLost = -3}), 0U);
  EXPECT_EQ(tally.advance({.packets = 100, .packetsLost = 8'000'000}), 95U);
}

TEST(PacketBudget, AWorkerIsSaturatedWhileItsPoolIsNearlyUsedUp) {
  WorkerPool pool(1, {});
  std::vector<PacketRef> held;
  while (held.size() < PacketPool::kDefaultLimit * 3 / 4)
    held.push_back(pool[0].packets().acquire());
  EXPECT_FALSE(pool[0].saturated());
  held.push_back(pool[0].packets().acquire());
  EXPECT_TRUE(pool[0].saturated());
  held.clear();
  EXPECT_FALSE(pool[0].saturated());
}

TEST(PacketBudget, AFillingPoolCutsHeavyVideoFirstAndAudioNever) {
  PacketPool pool(1024);
  std::vector<PacketRef> held;
  Time now{1h};
  const auto admittedOf = [&](size_t offered, MediaKind kind, size_t inUse) {
    while (held.size() < inUse) held.push_back(pool.acquire());
    held.resize(inUse);
    PacketBudget budget;
    size_t admitted = 0;
    for (size_t n = 0; n < offered; ++n) admitted += budget.admits(*held[0], kind, now) ? 1 : 0;
    return admitted;
  };
  EXPECT_EQ(admittedOf(5000, MediaKind::kVideo, 512), 5000U);
  EXPECT_EQ(admittedOf(5000, MediaKind::kVideo, 800), 1500U);
  EXPECT_EQ(admittedOf(300, MediaKind::kVideo, 800), 300U);
  EXPECT_EQ(admittedOf(300, MediaKind::kVideo, 896), 0U);
  EXPECT_EQ(admittedOf(300, MediaKind::kAudio, 1000), 300U);
  EXPECT_EQ(admittedOf(5000, MediaKind::kVideo, 1), 5000U);
}

}  // namespace
}  // namespace erizo
