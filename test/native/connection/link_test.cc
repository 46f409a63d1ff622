#include "support/cascade.h"
#include "support/layered_call.h"

namespace erizo {
namespace {

class Link : public testing::Test {
 protected:
  static const TransportStatus& statusOf(const Cascade::End& end) {
    return end.sim->statuses.at(end.id).back();
  }
  static void expectState(const Cascade::Link& link, TransportState state) {
    EXPECT_EQ(statusOf(link.listener).state, state);
    EXPECT_EQ(statusOf(link.dialler).state, state);
  }

  Simulation near;
  Cascade cascade{near};
  Simulation& far = cascade.addEngine();
};

TEST_F(Link, KeepsConsentWhileIdleAndFailsAtBothEndsOnceCut) {
  const auto link = cascade.link(near, far);
  expectState(link, TransportState::kConnected);
  const size_t changes = far.statuses.at(link.dialler.id).size();
  cascade.loss = 0.1;
  near.advance(40s);
  expectState(link, TransportState::kConnected);
  EXPECT_EQ(far.statuses.at(link.dialler.id).size(), changes);
  EXPECT_EQ(near.count(Counter::kDroppedBadStun) + far.count(Counter::kDroppedBadStun), 0U);

  cascade.loss = 1;
  near.advance(31s);
  expectState(link, TransportState::kFailed);
  const size_t sent = far.sent.size();
  near.advance(2s);
  EXPECT_EQ(far.sent.size(), sent) << "it has stopped dialling";
}

TEST_F(Link, ConnectsAfterItsFirstChecksWereLost) {
  cascade.loss = 1;
  const auto link = cascade.link(near, far);
  near.advance(5s);
  cascade.loss = 0;
  near.advance(200ms);
  expectState(link, TransportState::kConnected);
}

TEST_F(Link, NeedsThePasswordAndTheFingerprint) {
  const auto dial = [&](const Fingerprint& fingerprint, const std::string& passwordSuffix) {
    auto [id, ice] = near.engine.createLink({{far.engine.fingerprint()}});
    ice.password += passwordSuffix;
    const auto dialling = far.engine.createLink({{fingerprint}, cascade.addressOf(near), ice});
    near.advance(16s);
    return statusOf({&far, dialling.id}).failure.value().cause;
  };
  EXPECT_EQ(dial(near.engine.fingerprint(), "x"), FailureCause::kNoIceCheck);
  EXPECT_EQ(dial(far.engine.fingerprint(), ""), FailureCause::kDtls);
}

TEST_F(Link, ANewerOneTakesThePathAtOnceAndOutlivesTheOlder) {
  const auto older = cascade.link(near, far);
  const auto newer = cascade.link(near, far);
  expectState(newer, TransportState::kConnected);
  near.advance(2s);
  far.engine.closeConnection(older.dialler.id);
  near.engine.closeConnection(older.listener.id);
  near.advance(9s);
  expectState(newer, TransportState::kConnected);
  expectState(cascade.link(far, near), TransportState::kConnected);
}

// Beyond a client's datagram rate, packet budget and number of SSRCs.
TEST_F(Link, CarriesHundredsOfStreamsBothWaysAtFullRateFromTheStart) {
  constexpr size_t kRelays = 400;
  constexpr size_t kPackets = 16;
  const auto link = cascade.link(near, far);
  for (const Cascade::Link& way : {link, link.reversed()}) {
    Simulation& origin = *way.listener.sim;
    auto& publisher = origin.connect();
    const std::vector tracks{repairableTrack(10)};
    const ObjectId source = origin.engine.addPublishedStream(publisher.id(), tracks);
    for (size_t n = 0; n < kRelays; ++n) Cascade::relay(way, source, tracks);
    origin.settle();
    for (const Buffer& packet : Vp8Source{10}.frame(true, kPackets)) {
      publisher.send(packet);
      origin.advance(3ms);
    }
    origin.advance(2 * Cascade::kDelay);

    const auto isWhole = [&](const StreamStats& stream) {
      return stream.connectionId == way.dialler.id && stream.direction == Direction::kPublished &&
             stream.tracks[0].packets == kPackets;
    };
    EXPECT_EQ(std::ranges::count_if(way.dialler.sim->stats().streams, isWhole), kRelays);
  }
}

TEST_F(Link, RefusesWhatIsForClientsAndTheReverse) {
  const ObjectId link = cascade.link(near, far).listener.id;
  const ObjectId client = near.connect().id();
  Engine& engine = near.engine;
  const ObjectId source = engine.addPublishedStream(client, {vp8Track(10)});
  const ObjectId stream = engine.addSubscribedStream(client, source, {vp8Track(50)});
  const ObjectId audio = engine.addRelayedStream(link, {opusTrack(1)}, 800);

  EXPECT_THROW(engine.addRelay(client, source), std::invalid_argument);
  EXPECT_THROW(engine.addPublishedStream(link, {vp8Track(10)}), std::invalid_argument);
  EXPECT_THROW(engine.addSubscribedStream(link, source, {vp8Track(50)}), std::invalid_argument);
  EXPECT_THROW(engine.controlRelay(stream, 1), std::invalid_argument);
  EXPECT_THROW(engine.addRelayedStream(link, {vp8Track(1)}, 800), std::invalid_argument);
  EXPECT_THROW(engine.addRelayedStream(link, {vp8Track(1)}, 809), std::invalid_argument);
  EXPECT_THROW(engine.moveSubscribers(source, audio), std::invalid_argument);
}

}  // namespace
}  // namespace erizo
