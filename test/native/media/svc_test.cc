#include "support/av1_descriptors.h"
#include "support/cascade.h"
#include "support/layered_call.h"

namespace erizo {
namespace {

class Svc : public testing::TestWithParam<Codec> {
 protected:
  // One packet for each spatial layer. A payload ends with its layer.
  std::vector<Buffer> picture(bool keyframe, uint8_t spatialLayers = 2) {
    if (keyframe) phase_ = 0;
    std::vector<Buffer> packets;
    for (uint8_t spatial = 0; spatial < spatialLayers; ++spatial) {
      const RtpFields fields{10, 3600U * pictures_, sequence_++, kVp8Type,
                             spatial + 1 == spatialLayers};
      const Layer layer{spatial, phase_};
      packets.push_back(GetParam() == Codec::kVp9 ? vp9Packet(fields, keyframe, layer)
                                                  : av1Packet(fields, keyframe, layer));
    }
    phase_ ^= 1;
    ++pictures_;
    return packets;
  }
  void play(int pictures, uint8_t spatialLayers = 2) {
    for (int n = 0; n < pictures; ++n) {
      sim.settle();
      const size_t asked = publisher.rtcp.keyframeRequests.size();
      publisher.send(picture(std::exchange(answered_, asked) != asked, spatialLayers));
      sim.advance(40ms);
    }
  }
  // The layers of the next two pictures, with a bar after each marker.
  std::string sample(uint8_t spatialLayers = 2) {
    if (phase_ != 0) play(1, spatialLayers);
    const size_t first = viewer.rtp.size();
    play(2, spatialLayers);
    std::string seen;
    for (const ReceivedRtp& packet : std::span(viewer.rtp).subspan(first)) {
      seen += std::string("S") + char('0' + packet.bytes.end()[-2]) + "T" +
              char('0' + packet.bytes.back());
      seen += packet.header.marker ? "|" : " ";
    }
    return seen;
  }
  void pin(Layer layer) {
    sim.engine.control(stream, SubscriptionControls{.maxLayer = layer, .pinned = true});
  }
  static TrackConfig viewerTrack() {
    TrackConfig track = repairableTrack(50, GetParam());
    track.rtxPayloadType.reset();  // and so no probes
    return track;
  }

  Simulation sim;
  Simulation::Client& publisher = sim.connect();
  Simulation::Client& viewer = sim.connect();
  ObjectId source =
      sim.engine.addPublishedStream(publisher.id(), {repairableTrack(10, GetParam())});
  ObjectId stream = sim.subscribe(viewer, source, {viewerTrack()});

 private:
  Buffer vp9Packet(const RtpFields& fields, bool keyframe, Layer layer) const {
    return rtpPacket(fields, {static_cast<uint8_t>(keyframe ? 0xac : 0xec),
                              static_cast<uint8_t>(pictures_ & 0x7f),
                              static_cast<uint8_t>(layer.temporal << 5 | 0x10 | layer.spatial << 1),
                              0, layer.spatial, layer.temporal});
  }
  static Buffer av1Packet(const RtpFields& fields, bool keyframe, Layer layer) {
    const Buffer descriptor = descriptorOf(keyframe, layer, fields.sequence);
    Buffer packet =
        rtpPacket(fields,
                  {static_cast<uint8_t>(keyframe && layer.spatial == 0 ? 0x18 : 0x10),
                   layer.spatial, layer.temporal},
                  join({{kDependenciesId, static_cast<uint8_t>(descriptor.size())}, descriptor}));
    write16(packet, 12, 0x1000);
    return packet;
  }

  uint16_t sequence_ = 65'500;
  uint32_t pictures_ = 0;
  uint8_t phase_ = 0;
  size_t answered_ = SIZE_MAX;
};

TEST_P(Svc, ForwardsTheChosenLayersAndEndsEachPictureWithAMarker) {
  play(30);
  EXPECT_EQ(sample(), "S0T0 S1T0|S0T1 S1T1|");
  const size_t requests = publisher.rtcp.keyframeRequests.size();
  pin({0, 1});
  EXPECT_EQ(sample(), "S0T0|S0T1|");
  pin({0, 0});
  EXPECT_EQ(sample(), "S0T0|");
  pin({0, 1});
  EXPECT_EQ(sample(), "S0T0|S0T1|");
  EXPECT_EQ(publisher.rtcp.keyframeRequests.size(), requests) << "none of that needs a keyframe";
  pin({1, 0});
  play(4);
  EXPECT_EQ(sample(), "S0T0 S1T0|");
  EXPECT_EQ(publisher.rtcp.keyframeRequests.size(), requests + 1);
  for (size_t n = 1; n < viewer.rtp.size(); ++n) {
    ASSERT_EQ(viewer.rtp[n].header.sequence, viewer.rtp[n - 1].header.sequence + 1);
  }
}

TEST_P(Svc, CarriesOnWhenTheTopLayerStops) {
  play(30);
  EXPECT_EQ(sample(1), "S0T0|S0T1|");
}

TEST_P(Svc, CrossesALinkWholeAndIsThinnedBeyondIt) {
  Cascade cascade(sim);
  Simulation& far = cascade.addEngine();
  const auto hop = Cascade::relay(cascade.link(sim, far), source, {viewerTrack()}, 1);
  auto& whole = far.connect();
  auto& thin = far.connect();
  far.subscribe(whole, hop.stream, {viewerTrack()});
  far.engine.control(far.subscribe(thin, hop.stream, {viewerTrack()}),
                     SubscriptionControls{.maxLayer = {0, 0}, .pinned = true});
  play(30);
  ASSERT_EQ(whole.rtp.size(), viewer.rtp.size());
  for (size_t n = 0; n < viewer.rtp.size(); ++n) {
    EXPECT_EQ(whole.rtp[n].payload(), viewer.rtp[n].payload());
    EXPECT_EQ(whole.rtp[n].header.marker, viewer.rtp[n].header.marker);
    EXPECT_TRUE(std::ranges::equal(extensionOf(whole.rtp[n], Extension::kDependencies),
                                   extensionOf(viewer.rtp[n], Extension::kDependencies)));
  }
  EXPECT_GE(thin.rtp.size(), 15U);
  for (const ReceivedRtp& packet : thin.rtp) {
    EXPECT_EQ(read16(packet.bytes, packet.bytes.size() - 2), 0) << "the lowest layers alone";
  }
}

INSTANTIATE_TEST_SUITE_P(Codecs, Svc, testing::Values(Codec::kVp9, Codec::kAv1));

class Av1 : public Svc {};

TEST_P(Av1, MarksOnlyTheForwardedDecodeTargetsActive) {
  DependencyReader reader;
  size_t read = 0;
  for (const auto& [layer, expected] :
       {std::pair{Layer{1, 1}, 0b1111}, {{0, 1}, 0b0011}, {{1, 0}, 0b0101}}) {
    pin(layer);
    play(30);
    PayloadInfo info;
    for (; read < viewer.rtp.size(); ++read) {
      ASSERT_TRUE(
          reader.read(extensionOf(viewer.rtp[read], Extension::kDependencies), false, info));
      ASSERT_EQ(info.layer.temporal, viewer.rtp[read].bytes.back());
    }
    EXPECT_EQ(info.dependencies.active, expected);
  }
}

TEST_P(Av1, AsksForAKeyframeOnlyWhenALossBreaksAChain) {
  play(30);
  sample();
  play(1);
  const size_t requests = publisher.rtcp.keyframeRequests.size();
  picture(false);
  play(40);
  EXPECT_EQ(publisher.rtcp.keyframeRequests.size(), requests) << "nothing depends on the top layer";
  picture(false);
  play(40);
  EXPECT_GT(publisher.rtcp.keyframeRequests.size(), requests);
}

INSTANTIATE_TEST_SUITE_P(Alone, Av1, testing::Values(Codec::kAv1));

TEST(DependencyDescriptor, WhateverIsReadCanBeRewrittenAndReadAgain) {
  std::mt19937 random(13);
  int accepted = 0;
  for (int round = 0; round < 4000; ++round) {
    const Buffer damaged = mutated(descriptorOf(true, {0, 0}, 7), random);
    DependencyReader reader;
    PayloadInfo before;
    if (!reader.read(damaged, false, before)) continue;
    ++accepted;
    Buffer rewritten(damaged.size() + kMaxDescriptorGrowth);
    rewritten.resize(rewriteDependencies(damaged, before.dependencies, 9, {2, 2}, rewritten));
    PayloadInfo after;
    ASSERT_TRUE(reader.read(rewritten, false, after));
    ASSERT_EQ(after.layer, before.layer);
    ASSERT_EQ(after.dependencies.active, before.dependencies.active);
    ASSERT_EQ(after.counters.pictureId, 9);
  }
  EXPECT_GT(accepted, 1000);
  EXPECT_LT(accepted, 3500);
}

}  // namespace
}  // namespace erizo
