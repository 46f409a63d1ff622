#include "support/layered_call.h"

namespace erizo {
namespace {

constexpr uint32_t kH264Ssrc = 60;

class H264Parameters : public testing::Test {
 protected:
  H264Parameters() {
    sendKeyframe({bothSets(1)});
    report({});
    publisher.rtcp.keyframeRequests.clear();
  }

  static Buffer bothSets(uint8_t size) { return {0x78, 0, 2, 0x67, size, 0, 1, 0x68}; }

  void sendKeyframe(const std::vector<Buffer>& parameterPackets) {
    viewer.rtp.clear();
    timestamp += 3000;
    for (const Buffer& payload : parameterPackets) {
      publisher.send(rtpPacket({20, timestamp, sequence++, kVp8Type}, payload));
    }
    publisher.send(rtpPacket({20, timestamp, sequence++, kVp8Type, true}, {0x65, 1}));
    sim.advance(20ms);
  }

  // Where in `viewer.rtp` this payload arrived, as an original or on RTX.
  std::vector<size_t> arrivalsOf(const Buffer& payload) const {
    std::vector<size_t> places;
    for (size_t place = 0; place < viewer.rtp.size(); ++place) {
      Buffer received = viewer.rtp[place].payload();
      const bool isRtx = viewer.rtp[place].header.ssrc != kH264Ssrc;
      if (isRtx && received.size() >= 2) received.erase(received.begin(), received.begin() + 2);
      if (received == payload) places.push_back(place);
    }
    return places;
  }

  // Transport feedback on all of `viewer.rtp`, with a run of one for each packet.
  void report(const std::vector<size_t>& lost) {
    const uint32_t base = read16(extensionOf(viewer.rtp.at(0), Extension::kTransportSequence), 0);
    const auto count = static_cast<uint32_t>(viewer.rtp.size());
    Buffer body = bigEndian({9, kH264Ssrc, base << 16 | count, reports++});
    for (size_t place = 0; place < count; ++place) {
      const uint8_t status = std::ranges::count(lost, place) > 0 ? 0x00 : 0x20;
      body.insert(body.end(), {status, 1});
    }
    body.resize((body.size() + count - lost.size() + 3) / 4 * 4);
    viewer.send(rtcpPart(205, 15, body));
    sim.advance(1100ms);
  }

  bool takeKeyframeRequest() { return !std::exchange(publisher.rtcp.keyframeRequests, {}).empty(); }

  Simulation sim;
  Simulation::Client& publisher = sim.connect();
  Simulation::Client& viewer = sim.connect();
  ObjectId source =
      sim.engine.addPublishedStream(publisher.id(), {repairableTrack(20, Codec::kH264)});
  ObjectId stream = sim.subscribe(viewer, source, {repairableTrack(kH264Ssrc, Codec::kH264)});
  uint16_t sequence = 1;
  uint32_t timestamp = 0;
  uint32_t reports = 0;
};

TEST_F(H264Parameters, NewOnesGoTwiceBeforeTheirKeyframeAndOneCopyIsEnough) {
  sendKeyframe({bothSets(2)});
  const auto copies = arrivalsOf(bothSets(2));
  ASSERT_EQ(copies.size(), 2U);
  EXPECT_LT(copies[1], arrivalsOf({0x65, 1}).at(0));
  report({copies[1]});
  EXPECT_FALSE(takeKeyframeRequest());
}

TEST_F(H264Parameters, LosingBothCopiesCostsKeyframesUntilOneArrives) {
  for (int round = 0; round < 2; ++round) {
    sendKeyframe({bothSets(2)});
    report(arrivalsOf(bothSets(2)));
    EXPECT_TRUE(takeKeyframeRequest()) << round;
  }
  sendKeyframe({bothSets(2)});
  report({});
  EXPECT_FALSE(takeKeyframeRequest());
}

TEST_F(H264Parameters, ANackForAPictureParameterSetOfItsOwnCostsAKeyframe) {
  sendKeyframe({{0x67, 2}, {0x68, 2}});
  viewer.send(nackPart(kH264Ssrc, viewer.rtpFrom(kH264Ssrc).at(1).header.sequence));
  sim.advance(1100ms);
  EXPECT_TRUE(takeKeyframeRequest());
}

TEST_F(H264Parameters, ThoseThatTheDecoderHasCanBeLost) {
  sendKeyframe({bothSets(1)});
  ASSERT_EQ(arrivalsOf(bothSets(1)).size(), 1U);
  viewer.send(nackPart(kH264Ssrc, viewer.rtpFrom(kH264Ssrc).at(0).header.sequence));
  report(arrivalsOf(bothSets(1)));
  EXPECT_FALSE(takeKeyframeRequest());
}

}  // namespace
}  // namespace erizo
