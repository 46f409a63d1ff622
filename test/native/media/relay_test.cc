#include "support/cascade.h"
#include "support/layered_call.h"

namespace erizo {
namespace {

// The publisher is at `sim`, and the watcher at `far`.
class Relaying : public LayeredCall {
 protected:
  static constexpr Layer kBest{kTopLayer, kTopLayer};

  static Cascade::Hop relay(const Cascade::Link& over, ObjectId from, uint8_t layers = 3) {
    return Cascade::relay(over, from, {simulcastTrack()}, layers);
  }
  void watch(Simulation::Client& client, ObjectId stream, Layer layer = kBest) {
    const ObjectId id =
        far.engine.addSubscribedStream(client.id(), stream, {vp8Track(kViewerSsrc)});
    far.engine.control(id, SubscriptionControls{.maxLayer = layer, .pinned = true});
    far.engine.startStream(id);
    far.settle();
  }
  uint8_t shown() { return encodingOf(watcher.rtp.back()); }
  uint32_t framesBehind() {
    return static_cast<uint8_t>(frames - 1 - watcher.rtp.back().bytes.back());
  }
  static std::vector<uint64_t> packetsOf(Simulation& at, ObjectId stream) {
    std::vector<uint64_t> counts;
    for (const TrackStats& track : at.statsOf(stream).tracks) counts.push_back(track.packets);
    return counts;
  }

  Cascade cascade{sim};
  Simulation& far = cascade.addEngine();
  Cascade::Link link = cascade.link(sim, far);
  Simulation::Client& watcher = far.connect();
};

TEST_F(Relaying, AStreamCrossesOnceAndEachWatcherChoosesItsLayer) {
  const auto hop = relay(link, source);
  auto& small = far.connect();
  watch(watcher, hop.stream);
  watch(small, hop.stream, {0, 0});
  play(2s);
  EXPECT_EQ(shown(), 2);
  EXPECT_EQ(encodingOf(small.rtp.back()), 0);
  expectUnbroken(watcher);
  expectUnbroken(small);
  EXPECT_EQ(packetsOf(sim, hop.sender.id), packetsOf(sim, source));
  EXPECT_EQ(packetsOf(far, hop.stream), packetsOf(sim, source));
}

TEST_F(Relaying, SendsOnlyTheEncodingsInDemand) {
  const auto hop = relay(link, source, 0);
  watch(watcher, hop.stream);
  play(400ms);
  EXPECT_EQ(packetsOf(far, hop.stream), (std::vector<uint64_t>{0, 0, 0}));
  for (const uint8_t layers : {1, 3, 2, 3}) {
    hop.demand(layers);
    const auto before = packetsOf(far, hop.stream);
    play(2s);
    EXPECT_EQ(shown(), layers - 1);
    EXPECT_EQ(framesBehind(), 0U);
    for (size_t index = layers; index < kLayerCount; ++index) {
      EXPECT_EQ(packetsOf(far, hop.stream)[index], before[index]);
    }
  }
  expectUnbroken(watcher);
}

TEST_F(Relaying, EachOfTwoHopsRepairsItsOwnLoss) {
  Simulation& middle = cascade.addEngine();
  const auto first = relay(cascade.link(sim, middle), source);
  const auto second = relay(cascade.link(middle, far), first.stream);
  watch(watcher, second.stream);
  play(1s);
  const size_t requests = publisher.rtcp.keyframeRequests.size();
  cascade.loss = 0.1;
  play(8s);
  cascade.loss = 0;
  play(400ms);
  expectUnbroken(watcher);
  EXPECT_EQ(shown(), 2);
  EXPECT_EQ(framesBehind(), 0U);
  EXPECT_GT(middle.statsOf(first.stream).tracks[2].retransmittedPackets, 30U);
  EXPECT_GT(far.statsOf(second.stream).tracks[2].retransmittedPackets, 30U);
  EXPECT_EQ(publisher.rtcp.keyframeRequests.size(), requests);
  EXPECT_TRUE(publisher.rtcp.nacks.empty());
}

TEST_F(Relaying, EveryNewcomerGetsAKeyframeOfItsLayerPromptly) {
  const auto hop = relay(link, source);
  play(1s);
  for (size_t count = 1; count <= 6; ++count) {
    auto& newcomer = far.connect();
    watch(newcomer, hop.stream, {1, 2});
    play(120ms);
    EXPECT_FALSE(newcomer.rtp.empty());
    EXPECT_EQ(publisher.rtcp.keyframeRequests, std::vector(count, encodings[1].ssrc));
    play(480ms);
  }
}

TEST_F(Relaying, AKeyframeDoesNotWaitBehindAFrameThatWasCutShort) {
  const auto hop = relay(link, source);
  watch(watcher, hop.stream);
  play(1s);
  publisher.send(encodings[2].frame(frames).front());
  sim.advance(10ms);
  encodings[2].ssrc = 77;
  encodings[2].keyframeDue = true;
  play(kFrameInterval);
  EXPECT_EQ(shown(), 2);
  EXPECT_EQ(framesBehind(), 0U);
}

TEST_F(Relaying, WatchersAndOnwardRelaysCarryOnFromAnotherParent) {
  Simulation& parent = cascade.addEngine();
  Simulation& child = cascade.addEngine();
  const auto toParent = cascade.link(parent, far);
  const auto old = relay(toParent, relay(cascade.link(sim, parent), source).stream);
  const auto onward = relay(cascade.link(far, child), old.stream);
  auto& remote = child.connect();
  child.engine.control(child.subscribe(remote, onward.stream, {vp8Track(kViewerSsrc)}),
                       SubscriptionControls{.pinned = true});
  watch(watcher, old.stream);
  play(2s);
  far.engine.closeConnection(toParent.dialler.id);
  play(1s);
  ASSERT_GT(framesBehind(), 20U);

  far.engine.moveSubscribers(old.stream, relay(link, source).stream);
  far.engine.removeStream(old.stream);
  play(2 * kFrameInterval);
  EXPECT_EQ(shown(), 2);
  EXPECT_EQ(framesBehind(), 0U);
  play(1s);
  EXPECT_EQ(remote.rtp.back().bytes.back(), watcher.rtp.back().bytes.back());
  EXPECT_EQ(encodingOf(remote.rtp.back()), 2);
  expectUnbroken(watcher);
  expectUnbroken(remote);
}

TEST_F(Relaying, WatchersCarryOnFromANewPublicationWithFewerEncodings) {
  const auto hop = relay(link, source);
  watch(watcher, hop.stream);
  play(1s);
  auto& moved = far.connect();
  auto& early = far.connect();
  const ObjectId local = far.engine.addPublishedStream(moved.id(), {vp8Track(90)});
  watch(early, local);
  LayeredVp8 camera{.index = 7, .ssrc = 90};
  moved.send(camera.frame(0));
  far.advance(kFrameInterval);

  far.engine.moveSubscribers(hop.stream, local);
  far.settle();
  EXPECT_EQ(moved.rtcp.keyframeRequests, std::vector{camera.ssrc});
  camera.keyframeDue = true;
  const size_t before = watcher.rtp.size();
  for (uint32_t number = 1; number <= 10; ++number) {
    moved.send(camera.frame(number));
    play(kFrameInterval);
  }
  EXPECT_EQ(watcher.rtp.size() - before, 10U);
  EXPECT_EQ(early.rtp.size(), 11U);
  EXPECT_EQ(shown(), camera.index);
  expectUnbroken(watcher);

  far.engine.removeStream(local);
  EXPECT_EQ(far.stats().streams.size(), 1U) << "its new subscribers went with it";
}

// More tracks than a client may report on in one packet.
TEST_F(Relaying, SenderReportsKeepThePublishersClock) {
  for (int n = 0; n < 3; ++n) relay(link, source);
  watch(watcher, relay(link, source).stream);
  play(3s);
  sendSenderReports();
  sim.advance(2s);
  ASSERT_FALSE(watcher.rtcp.senderReports.empty());
  const SenderReport report = watcher.rtcp.senderReports.back();
  const Duration sinceCapture =
      ntpDistance(NtpTime{1} << 62, report.ntp) - kFrameInterval * (frames - 1);
  EXPECT_NEAR(static_cast<int32_t>(report.timestamp - watcher.rtp.back().header.timestamp),
              toTicks(sinceCapture, 90'000), 10);
}

TEST_F(Relaying, AudioKeepsItsLevelAndGetsRedundancyOnALossyLink) {
  const auto voiceTrack = [](uint32_t ssrc) {
    TrackConfig track = opusTrack(ssrc);
    track.extensions.add(kindOfExtension(Extension::kAudioLevel).uri, kLevelId);
    return std::vector{track};
  };
  const auto hop = Cascade::relay(
      link, sim.engine.addPublishedStream(publisher.id(), voiceTrack(10)), voiceTrack(10), 0);
  far.subscribe(watcher, hop.stream, voiceTrack(50));
  uint16_t spoken = 0;
  const auto heardOf = [&](size_t packets) {
    const size_t before = watcher.rtp.size();
    for (; packets > 0; --packets, ++spoken) {
      publisher.send(rtpPacket({10, 960U * spoken, spoken, kOpusType}, Buffer(40),
                               extensionElement(kLevelId, "\x1b")));
      sim.advance(20ms);
    }
    return watcher.rtp.size() - before;
  };
  EXPECT_EQ(heardOf(50), 50U);
  EXPECT_EQ(asText(extensionOf(watcher.rtp.back(), Extension::kAudioLevel)), "\x1b");
  EXPECT_EQ(std::get<AudioLevel>(far.events.at(hop.stream).back()).level, 100);

  cascade.loss = 0.1;
  heardOf(150);
  EXPECT_GE(heardOf(200), 197U);
}

}  // namespace
}  // namespace erizo
