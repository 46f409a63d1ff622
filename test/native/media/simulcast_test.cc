#include "support/layered_call.h"

namespace erizo {
namespace {

class Simulcast : public LayeredCall {
 protected:
  ObjectId watch() { return sim.subscribe(viewer, source, {vp8Track(kViewerSsrc)}); }

  uint8_t shown() { return encodingOf(viewer.rtp.back()); }
  size_t framesDuring(Duration duration) {
    const size_t before = viewer.rtp.size();
    play(duration);
    return std::ranges::count_if(std::span(viewer.rtp).subspan(before),
                                 [](const ReceivedRtp& packet) { return packet.header.marker; });
  }
};

TEST_F(Simulcast, BindsEachRidOnceAndReportsOnlyOnWhatIsBound) {
  watch();
  const Buffer topExtensions = std::exchange(encodings[2].extensions, {});
  play(80ms);
  encodings[0].extensions = encodings[1].extensions = {};
  publisher.send(rtcpPart(203, 1, bigEndian({29})));
  play(1200ms);
  EXPECT_EQ(shown(), 1) << "neither a missing RID nor a BYE unbinds an SSRC";
  std::set<uint32_t> reported;
  for (const ReportBlock& block : publisher.rtcp.blocks) reported.insert(block.ssrc);
  EXPECT_EQ(reported, (std::set<uint32_t>{29, 30}));

  encodings[2].extensions = topExtensions;
  play(3s);
  EXPECT_EQ(shown(), 2);
  EXPECT_EQ(viewer.rtp.back().header.extensions.size, 0) << "the RID is for one hop";
  expectUnbroken(viewer);
}

TEST_F(Simulcast, CountersStayContinuousOverSwitchesAndWraps) {
  std::mt19937 random(11);
  for (LayeredVp8& encoding : encodings) {
    encoding.sequence = 65'535 - random() % 600;
    encoding.timestampBase = UINT32_MAX - random() % 900'000;
    encoding.pictureId = 0x7fff - random() % 200;
    encoding.baseLayerIndex = random();
    encoding.packetSize = 20;
  }
  const ObjectId stream = watch();
  std::set<std::pair<int, int>> reached;
  for (int round = 0; round < 120; ++round) {
    pin(stream, {static_cast<uint8_t>(random() % 3), static_cast<uint8_t>(random() % 3)});
    if (round > 60) sendSenderReports();
    play(kFrameInterval * (1 + random() % 25));
    if (const auto layer = stateOf(stream).layer) reached.emplace(layer->spatial, layer->temporal);
  }
  expectUnbroken(viewer);
  EXPECT_EQ(reached.size(), 9U);
  EXPECT_LT(viewer.rtp.back().header.timestamp, viewer.rtp.front().header.timestamp)
      << "it wrapped";
}

TEST_F(Simulcast, SenderReportsPlaceASwitchExactlyDespiteUplinkDelay) {
  const ObjectId stream = watch();
  pin(stream, {0, 2});
  play(3s);
  sendSenderReports();
  sim.advance(300ms);
  encodings[0].running = false;
  encodings[2].keyframeDue = true;
  pin(stream, {2, 2});
  const uint32_t before = viewer.rtp.back().header.timestamp;
  play(kFrameInterval);
  ASSERT_EQ(shown(), 2);
  EXPECT_NEAR(viewer.rtp.back().header.timestamp - before, 3600, 3);

  sim.advance(1s);
  const SenderReport report = viewer.rtcp.senderReports.back();
  const Duration sinceCapture =
      ntpDistance(NtpTime{1} << 62, report.ntp) - kFrameInterval * (frames - 1);
  EXPECT_NEAR(static_cast<int32_t>(report.timestamp - viewer.rtp.back().header.timestamp),
              toTicks(sinceCapture, 90'000), 10);
}

TEST_F(Simulcast, TemporalLayersHalveTheFrameRate) {
  const ObjectId stream = watch();
  for (const auto& [temporal, expected] : {std::pair{0, 10U}, {2, 40U}, {1, 20U}}) {
    pin(stream, {1, static_cast<uint8_t>(temporal)});
    play(800ms);
    EXPECT_EQ(framesDuring(1600ms), expected);
  }
  expectUnbroken(viewer);
}

TEST_F(Simulcast, FallsBackWhenTheTopLayerStopsAndStillAsksForIt) {
  const ObjectId stream = watch();
  play(3s);
  ASSERT_EQ(shown(), 2);
  encodings[2].running = false;
  play(1200ms);
  EXPECT_EQ(stateOf(stream), (SubscriptionState{Layer{1, 2}, false, 2}));
  encodings[2].running = true;
  play(3s);
  EXPECT_EQ(shown(), 2);
  expectUnbroken(viewer);
}

TEST_F(Simulcast, ALayerThatWaitsForARepairHasNotStopped) {
  watch();
  play(3s);
  const size_t requests = publisher.rtcp.keyframeRequests.size();
  const auto delayed = encodings[2].frame(frames++);
  play(920ms);
  publisher.send(delayed);
  play(1s);
  EXPECT_EQ(publisher.rtcp.keyframeRequests.size(), requests);
  expectUnbroken(viewer);
}

TEST_F(Simulcast, ALayerThatWasTurnedOffCanBeAskedFor) {
  const ObjectId stream = watch();
  pin(stream, {0, 2});
  play(2s);
  sim.engine.control(source, PublicationControls{.activeLayers = 1});
  encodings[1].running = encodings[2].running = false;
  play(2s);
  EXPECT_EQ(stateOf(stream).wantedSpatial, 0);

  pin(stream, {2, 2});
  EXPECT_EQ(framesDuring(400ms), 10U) << "the lowest layer plays on meanwhile";
  EXPECT_EQ(stateOf(stream), (SubscriptionState{Layer{0, 2}, false, 2}));
  sim.engine.control(source, PublicationControls{.activeLayers = 3});
  encodings[2].running = encodings[2].keyframeDue = true;
  play(kFrameInterval);
  EXPECT_EQ(shown(), 2);
}

TEST_F(Simulcast, ABitrateLimitPicksALayerByItsMeasuredRate) {
  const ObjectId stream = watch();
  // The encodings run at 40, 160 and 480 kbit/s.
  sim.engine.control(stream, SubscriptionControls{.maxVideoBitrate = 200'000});
  play(6s);
  EXPECT_EQ(stateOf(stream), (SubscriptionState{Layer{1, 2}, false, 1}));
  EXPECT_NEAR(sim.statsOf(stream).tracks.at(0).bitrate, 160'000, 7000);
}

TEST_F(Simulcast, MuteAtEitherEndSendsNothingAndResumesOnAKeyframe) {
  const ObjectId stream = watch();
  play(2s);
  sim.engine.control(stream, SubscriptionControls{.video = false});
  EXPECT_EQ(framesDuring(1s), 0U);
  EXPECT_EQ(stateOf(stream), SubscriptionState{});
  sim.engine.control(stream, SubscriptionControls{});
  EXPECT_GT(framesDuring(1s), 15U);

  sim.engine.control(source, PublicationControls{.video = false});
  EXPECT_EQ(framesDuring(1s), 0U);
  sim.engine.control(source, PublicationControls{});
  EXPECT_GT(framesDuring(1s), 15U);
  expectUnbroken(viewer);
}

TEST_F(Simulcast, ASlideShowIsKeyframesAloneWhateverTheViewerAsks) {
  const ObjectId stream = watch();
  play(1s);
  sim.engine.control(stream, SubscriptionControls{.slideShow = 2s});
  play(1s);
  const size_t first = viewer.rtp.size();
  size_t slides = 0;
  for (int n = 0; n < 17; ++n) {
    viewer.send(pliPart(kViewerSsrc));
    slides += framesDuring(480ms);
  }
  EXPECT_EQ(slides, 4U);
  for (size_t n = first; n < viewer.rtp.size(); ++n) EXPECT_EQ(viewer.rtp[n].payload()[6], 0);
  sim.engine.control(stream, SubscriptionControls{});
  EXPECT_GT(framesDuring(2s), 20U);
  expectUnbroken(viewer);
}

TEST_F(Simulcast, ACrowdCostsOneKeyframeOfTheLayerThatItWatches) {
  play(2s);
  for (int n = 0; n < 10; ++n) {
    auto& client = sim.connect();
    const ObjectId stream = sim.engine.addSubscribedStream(client.id(), source, {vp8Track(50)});
    pin(stream, {1, 2});
    sim.engine.startStream(stream);
  }
  play(2s);
  EXPECT_EQ(publisher.rtcp.keyframeRequests, std::vector<uint32_t>{29});
}

TEST_F(Simulcast, ANarrowLinkTakesLayersThenVideoButNeverAudio) {
  const ObjectId voice = sim.engine.addPublishedStream(publisher.id(), {opusTrack(10)});
  sim.subscribe(viewer, voice, {opusTrack(400)});
  const ObjectId stream = watch();
  uint16_t spoken = 0;
  const auto runAt = [&](uint32_t bitrate, int seconds) {
    for (int n = 0; n < 25 * seconds; ++n) {
      viewer.send(
          rtcpPart(206, 15, bigEndian({9, 0, 0x52454d42, 0x01100000 | bitrate >> 4, kViewerSsrc})));
      publisher.send(rtpPacket({10, 1920U * spoken, spoken, kOpusType}, Buffer(160)));
      ++spoken;
      play(kFrameInterval);
    }
  };
  runAt(2'000'000, 4);
  EXPECT_EQ(shown(), 2);
  runAt(270'000, 3);
  EXPECT_EQ(stateOf(stream).layer.value_or(Layer{}).spatial, 1);
  runAt(40'000, 5);
  EXPECT_EQ(stateOf(stream), (SubscriptionState{std::nullopt, true, 0}));
  EXPECT_EQ(std::get<Quality>(sim.events[viewer.id()].at(0)), Quality::kVeryLow);
  runAt(2'000'000, 12);
  EXPECT_EQ(stateOf(stream).layer, (Layer{2, 2}));
  EXPECT_EQ(std::get<Quality>(sim.events[viewer.id()].back()), Quality::kGood);
  EXPECT_EQ(viewer.rtpFrom(400).size(), spoken);
}

}  // namespace
}  // namespace erizo
