#include "connection/rtp_feed.h"

#include <gtest/gtest.h>
#include <sys/socket.h>

#include "support/simulation.h"

namespace erizo {
namespace {

class Feed : public testing::Test {
 protected:
  void open(ObjectId id, const std::vector<TrackConfig>& tracks) {
    socket.emplace(sim.engine.openFeed(id, tracks));
    sim.settle();
  }
  void write(const std::vector<Buffer>& packets) {
    for (const Buffer& packet : packets) {
      send(socket.value().get(), packet.data(), packet.size(), MSG_NOSIGNAL);
    }
    poll();
    sim.advance(40ms);
  }
  void poll() {
    for (size_t index = 0; index < sim.workers().size(); ++index) {
      sim.workers()[index].poller().wait(0us, [] { return false; });
    }
    sim.settle();
  }
  std::vector<bool> flowing() {
    std::vector<bool> states;
    for (const MediaEvent& event : sim.events[stream]) {
      if (const auto* feed = std::get_if<FeedState>(&event)) states.push_back(feed->flowing);
    }
    return states;
  }

  Simulation sim;
  Simulation::Client& viewer = sim.connect();
  ObjectId stream = sim.engine.addFedStream({vp8Track(1)});
  std::optional<FileDescriptor> socket;
};

TEST_F(Feed, ASubscriberCarriesOnAcrossANewSocket) {
  sim.subscribe(viewer, stream, {vp8Track(500)});
  sim.advance(200ms);
  open(stream, {vp8Track(1)});
  Vp8Source first{1};
  write(first.frame(true, 2));
  write(first.frame(false));
  socket.reset();
  poll();
  sim.advance(1s);

  open(stream, {vp8Track(2)});
  Vp8Source second{.ssrc = 2, .sequence = 40'000, .timestamp = 7};
  write(first.frame(false));
  write(second.frame(false));
  write(second.frame(true));

  const auto received = viewer.rtpFrom(500);
  ASSERT_EQ(received.size(), 4U);
  EXPECT_EQ(received[3].header.sequence, received[2].header.sequence + 1);
  EXPECT_NEAR(received[3].header.timestamp - received[2].header.timestamp, 90 * 1120, 900);
  EXPECT_EQ(sim.count(Counter::kDroppedUnknownSsrc), 1U);
  EXPECT_EQ(flowing(), (std::vector{true, true}));
}

TEST_F(Feed, ReportsAStallOnceAndThenItsEnd) {
  open(stream, {vp8Track(1)});
  Vp8Source camera{1};
  write(camera.frame(true));
  sim.advance(RtpFeed::kStallAfter - 1s);
  write(camera.frame(false));
  sim.advance(RtpFeed::kStallAfter - 1s);
  EXPECT_EQ(flowing(), (std::vector{true}));
  sim.advance(3 * RtpFeed::kStallAfter);
  write(camera.frame(false));
  EXPECT_EQ(flowing(), (std::vector{true, false, true}));
}

TEST_F(Feed, PassesOnTheSendersClock) {
  sim.subscribe(viewer, stream, {vp8Track(500)});
  sim.advance(200ms);
  open(stream, {vp8Track(1)});
  constexpr NtpTime kWallClock = NtpTime{3'000'000'000} << 32;
  write({senderReportPart(1, kWallClock, 90'000)});
  write(Vp8Source{1}.frame(true));
  sim.advance(1s);

  const SenderReport& report = viewer.rtcp.senderReports.at(0);
  EXPECT_NEAR(report.timestamp - 90'000, toTicks(ntpDistance(kWallClock, report.ntp), 90'000), 5);
}

TEST_F(Feed, StartsVp9AtATrueKeyframe) {
  const auto vp9Track = [](uint32_t ssrc) {
    TrackConfig track = vp8Track(ssrc);
    track.codec = Codec::kVp9;
    return track;
  };
  const ObjectId vp9 = sim.engine.addFedStream({vp9Track(1)});
  sim.subscribe(viewer, vp9, {vp9Track(500)});
  sim.advance(200ms);
  open(vp9, {vp9Track(1)});
  write({rtpPacket({1, 0, 1, kVp8Type, true}, {0x0c, 0x86})});
  write({rtpPacket({1, 3000, 2, kVp8Type, true}, {0x0c, 0x82})});
  write({rtpPacket({1, 6000, 3, kVp8Type, false}, {0x08, 0x86}),
         rtpPacket({1, 6000, 4, kVp8Type, true}, {0x04, 0x00})});

  std::vector<uint8_t> descriptors;
  for (const auto& packet : viewer.rtpFrom(500)) descriptors.push_back(packet.payload().at(0));
  EXPECT_EQ(descriptors, (Buffer{0x0c, 0x48, 0x44}));
}

TEST_F(Feed, CountsWhatIsNotMedia) {
  open(stream, {vp8Track(1)});
  write({Buffer(3, 0x80), Buffer(2000, 0x80), Buffer{0x80, 200, 0, 9}});
  EXPECT_EQ(sim.count(Counter::kDroppedBadRtp), 1U);
  EXPECT_EQ(sim.count(Counter::kDroppedOversized), 1U);
  EXPECT_EQ(sim.count(Counter::kDroppedBadRtcp), 1U);
  EXPECT_TRUE(flowing().empty());
}

TEST_F(Feed, ClosesItsSocketWithItsStream) {
  open(stream, {vp8Track(1)});
  sim.subscribe(viewer, stream, {vp8Track(500)});
  sim.engine.removeStream(stream);
  EXPECT_TRUE(sim.stats().streams.empty());
  EXPECT_EQ(send(socket.value().get(), "x", 1, MSG_NOSIGNAL), -1);
}

TEST_F(Feed, RefusesOtherTracksAndOtherStreams) {
  EXPECT_THROW(sim.engine.openFeed(stream, {opusTrack(1)}), std::invalid_argument);
  const ObjectId published = sim.engine.addPublishedStream(viewer.id(), {vp8Track(9)});
  EXPECT_THROW(sim.engine.openFeed(published, {vp8Track(9)}), std::invalid_argument);
}

}  // namespace
}  // namespace erizo
