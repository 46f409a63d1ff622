#include <gtest/gtest.h>

#include <array>
#include <span>

#include "congestion/network.h"

namespace erizo::sim {
namespace {

constexpr int kTopStep = 8;

// A plain queue, tbf with a small and a large bucket, and a bloated buffer.
constexpr std::array<Bottleneck::Shape, 4> kLinks{{{4'000'000, 300ms, 0},
                                                   {4'000'000, 50ms, 4000},
                                                   {4'000'000, 400ms, 32'000},
                                                   {4'000'000, 1500ms, 4000}}};

// The receiver stalls as a browser on a busy machine does.
MediaOptions oneVideo() { return {.priorities = {0}, .stalls = 80ms}; }

Duration timeToTop(Network& network, const MediaFlow& flow) {
  return network.runUntil(30s, [&] { return flow.videos[0].claim.granted == kTopStep; });
}

class OnEachLink : public testing::TestWithParam<uint32_t> {
 protected:
  Network network{kLinks[GetParam()], GetParam()};
};

TEST_P(OnEachLink, AViewerFollowsAFallAndARecovery) {
  MediaOptions options = oneVideo();
  options.tracksAudio = GetParam() % 2 == 0;
  const MediaFlow& flow = network.addMedia(options);
  const MediaFlow::Video& video = flow.videos[0];
  EXPECT_LT(timeToTop(network, flow), 2s);
  network.run(4s);

  network.shape().capacity = 400'000;
  EXPECT_LT(network.runUntil(5s, [&] { return flow.controller.estimate() < 450'000; }), 1s);
  EXPECT_LT(network.runUntil(5s, [&] { return video.spatial < 2; }), 500ms);
  EXPECT_EQ(network.runUntil(15s, [&] { return video.claim.granted < 0; }), 15s);
  Bitrate carried = 0;
  for (const auto& second : std::span(network.seconds()).last(10)) carried += second.rates[0] / 10;
  EXPECT_GT(carried, 200'000) << "the audio and all of the lowest spatial layer";

  network.shape().capacity = 4'000'000;
  EXPECT_LT(network.runUntil(20s, [&] { return flow.controller.estimate() > 2'500'000; }), 8s);
  EXPECT_LT(timeToTop(network, flow), 2s);
  network.run(2s);
  EXPECT_EQ(video.spatial, 2);
  EXPECT_LT(video.longestFreeze, 1500ms);
}

TEST_P(OnEachLink, NineVideosLeaveAudioIntactAndFavourOne) {
  network.shape().capacity = 1'500'000;
  const MediaFlow& flow = network.addMedia(
      {.priorities = {0, 0, 0, 0, 0, 0, 0, 0, 1}, .audio = 120'000, .stalls = 80ms});
  network.run(5s);
  for (int second = 0; second < 20; ++second) {
    network.run(1s);
    for (size_t other = 0; other < 8; ++other) {
      ASSERT_GE(flow.videos[other].claim.granted, 0);
      ASSERT_GT(flow.videos[8].spatial, flow.videos[other].spatial);
    }
  }
  EXPECT_LT(flow.audioLost, flow.audioSent / 100);
  EXPECT_LT(flow.videos[8].longestFreeze, 1500ms);
}

INSTANTIATE_TEST_SUITE_P(ClosedLoop, OnEachLink, testing::Range<uint32_t>(0, kLinks.size()));

TEST(ClosedLoop, RandomLossAndStallsDoNotLowerTheEstimate) {
  Network network({.capacity = 20'000'000, .loss = 0.1}, 1);
  const MediaFlow& flow = network.addMedia(oneVideo());
  EXPECT_LT(timeToTop(network, flow), 4s);
  const Bitrate estimate = flow.controller.estimate();
  EXPECT_EQ(network.runUntil(40s, [&] { return flow.controller.estimate() < estimate; }), 40s);
  EXPECT_NEAR(flow.controller.loss(), 0.1, 0.04);
  EXPECT_GT(flow.videos[0].framesShown, flow.videos[0].frames * 98 / 100);
}

TEST(ClosedLoop, RandomLossThatBeginsMidCallKeepsTheTopLayer) {
  Network network({.capacity = 20'000'000}, 2);
  const MediaFlow& flow = network.addMedia(oneVideo());
  network.run(5s);
  network.shape().loss = 0.1;
  EXPECT_EQ(network.runUntil(20s, [&] { return flow.videos[0].claim.granted < kTopStep; }), 20s);
}

// A tenth too much looks just like random loss, until a probe tells them apart.
TEST(ClosedLoop, APolicerOrAShallowQueueLowersTheEstimate) {
  for (const Bottleneck::Shape shape :
       {Bottleneck::Shape{4'000'000, 0ms, 20'000}, Bottleneck::Shape{4'000'000, 30ms, 3000}}) {
    for (const Bitrate capacity : {1'900'000, 800'000}) {
      Network network(shape, 3);
      const MediaFlow& flow = network.addMedia(oneVideo());
      network.run(5s);
      network.shape().capacity = capacity;
      EXPECT_LT(network.runUntil(9s, [&] { return flow.controller.estimate() < capacity; }), 3s);
      network.run(15s);
      EXPECT_LT(flow.controller.loss(), 0.06) << capacity;
      EXPECT_NEAR(flow.controller.estimate(), capacity, scaled(capacity, 0.25));
    }
  }
}

TEST(ClosedLoop, AQuietPeriodNeitherRaisesNorLowersTheEstimateAndCostsNoPadding) {
  Network network({.capacity = 20'000'000}, 4);
  MediaFlow& flow = network.addMedia(oneVideo());
  network.run(5s);
  const Bitrate estimate = flow.controller.estimate();
  const int64_t padding = flow.paddingBytes;
  EXPECT_LT(estimate, 3'300'000);
  flow.options.layers = {20'000, 40'000, 60'000};
  network.run(30s);
  EXPECT_EQ(flow.controller.estimate(), estimate);
  EXPECT_EQ(flow.paddingBytes, padding);
  EXPECT_NEAR(inSeconds(flow.controller.roundTrip()), 0.06, 0.025);
}

TEST(ClosedLoop, VideoPausesOnALinkThatOnlyCarriesAudioAndResumes) {
  for (const bool canPad : {true, false}) {
    Network network({.capacity = 100'000}, 5);
    MediaOptions options = oneVideo();
    options.canPad = canPad;
    const MediaFlow& flow = network.addMedia(options);
    const Claim& claim = flow.videos[0].claim;
    network.run(100ms);
    EXPECT_LT(network.runUntil(10s, [&] { return claim.granted < 0; }), 5s);
    network.run(5s);
    network.shape().capacity = 4'000'000;
    EXPECT_LT(network.runUntil(30s, [&] { return claim.granted >= 2; }), canPad ? 10s : 25s);
  }
}

}  // namespace
}  // namespace erizo::sim
