#include <gtest/gtest.h>

#include "support/simulation.h"

namespace erizo {
namespace {

class IceLite : public testing::Test {
 protected:
  std::optional<FailureCause> causeOf(const Simulation::Client& client) {
    const auto& failure = sim.statusOf(client).failure;
    return failure ? std::optional(failure->cause) : std::nullopt;
  }
  bool sendsTo(const Path& path) {
    return sim.stats().connections.at(0).remoteAddress == path.remote.toString();
  }

  Simulation sim;
};

TEST_F(IceLite, ConnectsInEitherDtlsRoleWithNoCandidatesFromTheClient) {
  for (const DtlsRole role : {DtlsRole::kServer, DtlsRole::kClient}) {
    auto& client = sim.connect({.serverRole = role});
    EXPECT_TRUE(client.connected());
    EXPECT_EQ(client.mappedAddresses, std::vector{client.path.remote});
    ASSERT_EQ(sim.statuses[client.id()].size(), 2U);
    EXPECT_EQ(sim.statuses[client.id()][0].state, TransportState::kChecking);
    EXPECT_EQ(sim.statuses[client.id()][1].state, TransportState::kConnected);
  }
}

TEST_F(IceLite, AWrongFingerprintFailsThatConnectionAlone) {
  auto& honest = sim.connect();
  auto& other = sim.connect({.wrongFingerprint = true});
  EXPECT_EQ(causeOf(other), FailureCause::kDtls);
  const std::string detail = sim.statusOf(other).failure.value_or(TransportFailure{}).detail;
  EXPECT_NE(detail.find("fingerprint"), std::string::npos) << detail;
  EXPECT_FALSE(other.connected());

  sim.subscribe(honest, sim.engine.addPublishedStream(honest.id(), {opusTrack(5)}), {opusTrack(6)});
  honest.send(rtpPacket({5, 0, 1, kOpusType}, {1}));
  sim.settle();
  EXPECT_EQ(honest.rtp.size(), 1U);
}

TEST_F(IceLite, AnswersNothingWithoutThePassword) {
  auto& client = sim.addClient();
  const IceCredentials& right = client.connection.ice;
  const DtlsContext context;
  for (const IceCredentials& wrong : {IceCredentials{right.ufrag, right.password + "x"},
                                      IceCredentials{"someone", right.password}}) {
    ClientSession stranger(
        context, {TestPeer::kIce, wrong, DtlsRole::kClient, {context.fingerprint()}}, [](Bytes) {});
    sim.inject(client.path, stranger.makeCheck());
  }
  sim.inject(client.path, Buffer{22, 0xfe, 0xfd});
  sim.inject(client.path, Buffer{});
  EXPECT_EQ(sim.count(Counter::kDroppedBadStun), 2U);
  EXPECT_EQ(sim.count(Counter::kDroppedUnknownPath), 2U);
  EXPECT_TRUE(sim.sent.empty());
}

TEST_F(IceLite, AnswersNoDamagedCheck) {
  auto& client = sim.addClient();
  const Buffer check = client.makeCheck();
  std::mt19937 random(8);
  uint64_t injected = 0;
  for (int round = 0; round < 5000; ++round) {
    const Buffer damaged = mutated(check, random);
    if (damaged == check) continue;
    sim.inject(client.path, damaged);
    ++injected;
  }
  EXPECT_EQ(sim.count(Counter::kDroppedBadStun) + sim.count(Counter::kDroppedUnknownPath),
            injected);
  EXPECT_TRUE(sim.sent.empty());
}

TEST_F(IceLite, TellsAControlledClientToTakeControl) {
  auto& client = sim.addClient();
  client.sendCheck({.useCandidate = false, .controlling = false});
  sim.settle();
  EXPECT_EQ(client.roleConflicts, 1);
  client.sendCheck();
  sim.settle();
  EXPECT_TRUE(client.connected());
}

TEST_F(IceLite, FailsInBoundedTimeWithoutACheckOrAHandshake) {
  auto& silent = sim.addClient();
  auto& deaf = sim.addClient();
  sim.inject(sim.newPath(), deaf.makeCheck());
  sim.advance(14s);
  EXPECT_FALSE(causeOf(silent) || causeOf(deaf));
  sim.advance(2s);
  EXPECT_EQ(causeOf(silent), FailureCause::kNoIceCheck);
  EXPECT_EQ(causeOf(deaf), FailureCause::kDtls);
}

TEST_F(IceLite, NoticesSilenceAndStopsSendingWhenConsentExpires) {
  auto& client = sim.connect();
  sim.advance(9s);
  EXPECT_EQ(sim.statusOf(client).state, TransportState::kDisconnected);
  client.sendCheck();
  sim.settle();
  EXPECT_EQ(sim.statusOf(client).state, TransportState::kConnected);

  sim.advance(29s);
  auto& publisher = sim.connect();
  sim.subscribe(client, sim.engine.addPublishedStream(publisher.id(), {opusTrack(5)}),
                {opusTrack(6)});
  publisher.send(rtpPacket({5, 0, 1, kOpusType}, {1}));
  sim.advance(2s);
  publisher.send(rtpPacket({5, 0, 2, kOpusType}, {1}));
  sim.settle();
  EXPECT_EQ(causeOf(client), FailureCause::kConsentExpired);
  EXPECT_EQ(client.rtp.size(), 1U);
}

TEST_F(IceLite, AuthenticatedTrafficKeepsAClientThatSendsNoMoreChecks) {
  auto& publisher = sim.connect();
  auto& viewer = sim.connect();
  sim.subscribe(viewer, sim.engine.addPublishedStream(publisher.id(), {opusTrack(5)}),
                {opusTrack(6)});
  for (uint16_t sequence = 1; sequence <= 20; ++sequence) {
    sim.advance(5s);
    publisher.send(rtpPacket({5, 0, sequence, kOpusType}, {1}));
    sim.inject(viewer.path, viewer.protect(pliPart(1)));
    sim.settle();
  }
  EXPECT_FALSE(causeOf(publisher) || causeOf(viewer));
  EXPECT_EQ(viewer.rtp.size(), 20U);

  auto& claimant = sim.addClient();
  sim.inject(viewer.path, claimant.makeCheck());
  EXPECT_EQ(sim.count(Counter::kDroppedAddressTaken), 1U);
}

TEST_F(IceLite, ReplayedOrForgedTrafficIsNoConsent) {
  auto& client = sim.connect();
  const Buffer genuine = client.protect(pliPart(1));
  for (int round = 0; round < 7; ++round) {
    Buffer forged = client.protect(pliPart(1));
    forged[9] ^= 1;
    sim.inject(client.path, genuine);
    sim.inject(client.path, forged);
    sim.advance(5s);
  }
  EXPECT_EQ(causeOf(client), FailureCause::kConsentExpired);
}

TEST_F(IceLite, FollowsAuthenticatedTrafficRatherThanTheLastNomination) {
  auto& client = sim.connect();
  const Path first = client.path;
  const Path second = sim.newPath(&client);
  sim.inject(second, client.makeCheck({.priority = 2000}));
  EXPECT_TRUE(sendsTo(first));

  Buffer forged = client.protect(pliPart(1));
  forged[9] ^= 1;
  sim.inject(second, forged);
  sim.inject(sim.newPath(), client.protect(pliPart(1)));
  EXPECT_TRUE(sendsTo(first)) << "neither a forged packet nor an unchecked address moves it";

  sim.inject(second, client.protect(pliPart(1)));
  EXPECT_TRUE(sendsTo(second));
}

TEST_F(IceLite, PrefersNominationAndThenPriority) {
  auto& client = sim.addClient();
  const std::array paths{sim.newPath(), sim.newPath(), sim.newPath(), sim.newPath()};
  sim.inject(paths[0], client.makeCheck({.useCandidate = false, .priority = 9000}));
  sim.inject(paths[1], client.makeCheck({.priority = 100}));
  EXPECT_TRUE(sendsTo(paths[1]));
  sim.inject(paths[2], client.makeCheck({.priority = 300}));
  sim.inject(paths[3], client.makeCheck({.priority = 200}));
  EXPECT_TRUE(sendsTo(paths[2]));
}

TEST_F(IceLite, HonoursOnlyARisingNomination) {
  auto& client = sim.connect();
  const Path second = sim.newPath(&client);
  sim.inject(second, client.makeCheck({.nomination = 2}));
  client.sendCheck({.nomination = 1});
  EXPECT_TRUE(sendsTo(second));
}

TEST_F(IceLite, KeepsABoundedNumberOfPathsAndNoneAfterClosing) {
  auto& client = sim.connect();
  const Path oldest = sim.newPath();
  sim.inject(oldest, client.makeCheck());
  Path newest;
  for (size_t n = 2; n <= IceLitePort::kMaxPathsPerConnection; ++n) {
    sim.inject(newest = sim.newPath(), client.makeCheck());
  }
  client.send(pliPart(1));
  EXPECT_EQ(sim.count(Counter::kDroppedUnknownPath), 0U) << "the path in use stays";
  sim.inject(oldest, client.protect(pliPart(1)));
  sim.inject(newest, client.protect(pliPart(1)));
  EXPECT_EQ(sim.count(Counter::kDroppedUnknownPath), 1U);
  sim.engine.closeConnection(client.id());
  sim.inject(newest, client.protect(pliPart(1)));
  EXPECT_EQ(sim.count(Counter::kDroppedUnknownPath), 2U);
}

TEST_F(IceLite, GivesAnAddressToAnotherConnectionOnlyOnceItsOwnerHasLeftIt) {
  auto& owner = sim.connect();
  auto& other = sim.addClient();
  sim.inject(owner.path, other.makeCheck());
  owner.send(pliPart(1));
  EXPECT_EQ(sim.count(Counter::kDroppedAddressTaken), 1U);
  EXPECT_EQ(sim.count(Counter::kDroppedNotConnected), 0U);

  auto& gone = sim.addClient();
  const Path reused = sim.newPath();
  sim.inject(reused, gone.makeCheck());
  sim.advance(8s);
  sim.inject(reused, other.makeCheck());
  EXPECT_EQ(sim.count(Counter::kDroppedAddressTaken), 1U);
}

TEST_F(IceLite, LeavesAPathThatIsNoLongerChecked) {
  auto& client = sim.connect();
  sim.inject(sim.newPath(), client.makeCheck({.nomination = 9}));
  for (int second = 0; second < 8; ++second) {
    EXPECT_FALSE(sendsTo(client.path));
    sim.advance(1s);
    client.sendCheck();
  }
  EXPECT_TRUE(sendsTo(client.path));
}

TEST_F(IceLite, ARestartKeepsTheOldPathUntilANewOneIsNominated) {
  auto& client = sim.connect();
  const Path old = client.path;
  sim.subscribe(client, sim.engine.addPublishedStream(client.id(), {opusTrack(5)}), {opusTrack(6)});
  const auto passes = [&](const IceCredentials& server, const Path& path, bool nominate) {
    const size_t before = client.mappedAddresses.size();
    client.useCredentials(server);
    sim.inject(path, client.makeCheck({.useCandidate = nominate, .priority = 1}));
    sim.settle();
    return client.mappedAddresses.size() > before;
  };
  const auto echoes = [&](uint16_t sequence) {
    client.send(rtpPacket({5, 0, sequence, kOpusType}, {1}));
    sim.settle();
    return client.rtp.size() == sequence && sim.sent.back().path == client.path;
  };

  const IceCredentials abandoned = sim.engine.restartIce(client.id(), TestPeer::kIce);
  const IceCredentials newest = sim.engine.restartIce(client.id(), TestPeer::kIce);
  const Path moved = sim.newPath(&client);
  EXPECT_FALSE(passes(abandoned, moved, true));
  EXPECT_TRUE(passes(newest, moved, false));
  EXPECT_TRUE(passes(client.connection.ice, old, true));
  EXPECT_TRUE(sendsTo(old));
  EXPECT_TRUE(echoes(1));

  EXPECT_TRUE(passes(newest, moved, true));
  EXPECT_TRUE(sendsTo(moved));
  EXPECT_FALSE(passes(client.connection.ice, old, true));
  client.path = moved;
  EXPECT_TRUE(echoes(2));
  EXPECT_EQ(sim.count(Counter::kDtlsHandshakes), 1U);

  const IceCredentials last = sim.engine.restartIce(client.id(), TestPeer::kIce);
  sim.engine.closeConnection(client.id());
  EXPECT_FALSE(passes(newest, moved, true) || passes(last, moved, true));
}

TEST_F(IceLite, SendsNothingToAnAddressThatHasNotPassedACheck) {
  auto& client = sim.connect();
  sim.subscribe(client, sim.engine.addPublishedStream(client.id(), {opusTrack(5)}), {opusTrack(6)});
  const Path other = sim.newPath();
  sim.engine.addRemoteCandidate(client.id(), {"1", UINT32_MAX, other.remote});
  sim.inject(other, client.protect(rtpPacket({5, 0, 1, kOpusType}, {1})));
  client.useCredentials({client.connection.ice.ufrag, "not+the+password"});
  sim.inject(other, client.makeCheck());
  client.send(rtpPacket({5, 0, 2, kOpusType}, {2}));
  sim.advance(20s);
  ASSERT_EQ(client.rtp.size(), 1U);
  EXPECT_EQ(client.rtp[0].payload(), Buffer{2});
  for (const auto& datagram : sim.sent) EXPECT_EQ(datagram.path, client.path);
}

TEST_F(IceLite, LimitsEachConnectionsRateByItself) {
  auto& flooder = sim.connect();
  auto& neighbour = sim.connect();
  sim.advance(1s);
  for (size_t n = 0; n < kConnectionRate.budget() + 5; ++n) {
    sim.inject(flooder.path, Buffer{22, 0, 0});
  }
  neighbour.sendCheck();
  EXPECT_EQ(sim.count(Counter::kDroppedRateLimit), 5U);
  EXPECT_EQ(sim.count(Counter::kDroppedBadDtls), kConnectionRate.budget());
  EXPECT_EQ(neighbour.mappedAddresses.size(), 2U);
}

TEST_F(IceLite, EachEndHearsOfTheOthersClose) {
  auto& leaver = sim.connect();
  auto& closed = sim.connect();
  leaver.dtls().close();
  sim.engine.closeConnection(closed.id());
  sim.settle();
  EXPECT_EQ(causeOf(leaver), FailureCause::kClosedByPeer);
  EXPECT_EQ(closed.dtls().state(), DtlsState::kClosed);
}

}  // namespace
}  // namespace erizo
