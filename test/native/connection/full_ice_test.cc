#include <gtest/gtest.h>

#include <condition_variable>
#include <deque>
#include <filesystem>
#include <future>

#include "connection/engine_stats.h"
#include "support/loopback_socket.h"
#include "support/test_peer.h"
#include "transport/nice_back_end.h"

// libnice has its own sockets and clock, so these tests use real ones, on loopback.
namespace erizo {
namespace {

// What the server's threads report, for the test's thread to wait on.
class IceReports {
 public:
  struct OfConnection {
    std::vector<IceCandidate> candidates;
    int endMarkers = 0;
    TransportStatus status;
  };

  template <class Change>
  void update(ObjectId id, Change change) {
    const std::scoped_lock lock(mutex_);
    change(reports_[id]);
    changed_.notify_all();
  }

  template <class Condition>
  OfConnection await(ObjectId id, Condition done) {
    std::unique_lock lock(mutex_);
    if (!changed_.wait_for(lock, 60s, [&] { return done(reports_[id]); })) {
      throw std::runtime_error("The server did not report");
    }
    return reports_[id];
  }

  OfConnection gathered(ObjectId id) {
    return await(id, [](const auto& it) { return it.endMarkers > 0 || it.status.failure; });
  }

 private:
  std::mutex mutex_;
  std::condition_variable changed_;
  std::map<ObjectId, OfConnection> reports_;
};

// A client that also answers the server's checks.
struct FullIceClient : TestPeer {
  FullIceClient(Engine& engine, const IceGathering& gathering)
      : TestPeer(engine, [this](Bytes datagram) { socket->send(datagram); },
                 {.gathering = gathering}) {}

  void dial(const Endpoint& endpoint) { socket.emplace(server = endpoint); }
  IceCandidate candidate() const { return {"1", 1000, socket->local()}; }

  template <class Condition>
  void receiveUntil(Condition done) {
    while (!done()) {
      const Bytes datagram = socket->receive();
      if (datagram.empty()) throw std::runtime_error("Nothing came from the server");
      receive(datagram, server);
    }
  }

  Endpoint server;
  std::optional<LoopbackSocket> socket;
};

struct FullIceServer {
  FullIceServer() { pool.start(); }

  FullIceClient& add(uint16_t onlyPort = 0) {
    return clients.emplace_back(engine,
                                IceGathering{{endpointAt("127.0.0.1", 0).ip}, onlyPort, onlyPort});
  }

  FullIceClient& dial() {
    FullIceClient& client = add();
    client.dial(reports.gathered(client.connection.id).candidates.at(0).address);
    return client;
  }

  FullIceClient& connect(FullIceClient& client) {
    client.sendCheck();
    client.receiveUntil([&] { return client.connected(); });
    reports.await(client.connection.id,
                  [](const auto& it) { return it.status.state == TransportState::kConnected; });
    return client;
  }

  // Also waits for the Workers to carry out every earlier call.
  EngineStats stats() {
    const auto promise = std::make_shared<std::promise<EngineStats>>();
    auto result = promise->get_future();
    collectStats(pool, [promise](EngineStats stats) { promise->set_value(std::move(stats)); });
    return result.get();
  }

  IceReports reports;
  std::deque<FullIceClient> clients;
  WorkerPool pool{2, [](const std::string& error) { ADD_FAILURE() << error; }};
  NiceBackEnd ice{pool, [this](ObjectId id, const std::optional<IceCandidate>& candidate) {
                    reports.update(id, [&](auto& it) {
                      if (candidate) {
                        it.candidates.push_back(*candidate);
                      } else {
                        ++it.endMarkers;
                      }
                    });
                  }};
  Engine engine{pool, ice, [this](ObjectId id, const TransportStatus& status) {
                  reports.update(id, [&](auto& it) { it.status = status; });
                }};
};

class FullIce : public testing::Test, protected FullIceServer {};

TEST_F(FullIce, ClientsThatSendNoCandidatesExchangeMedia) {
  FullIceClient& publisher = connect(dial());
  FullIceClient& viewer = connect(dial());
  const ObjectId source = engine.addPublishedStream(publisher.connection.id, {opusTrack(10)});
  engine.startStream(engine.addSubscribedStream(viewer.connection.id, source, {opusTrack(50)}));
  stats();
  for (uint16_t n = 0; n < 100; ++n) {
    publisher.send(rtpPacket({10, 0, n, kOpusType}, {static_cast<uint8_t>(n)}));
    viewer.receiveUntil([&] { return viewer.rtp.size() == n + 1U; });
  }
  EXPECT_EQ(viewer.rtpFrom(50).back().payload(), Buffer{99});
  EXPECT_NE(publisher.server, viewer.server);
  EXPECT_EQ(stats().connections.size(), 2U);
  EXPECT_EQ(reports.gathered(viewer.connection.id).endMarkers, 1);
}

TEST_F(FullIce, ARestartKeepsTheOldPathUntilANewOneIsNominated) {
  FullIceClient& client = connect(dial());
  const ObjectId id = client.connection.id;
  const ObjectId source = engine.addPublishedStream(id, {opusTrack(10)});
  engine.startStream(engine.addSubscribedStream(id, source, {opusTrack(50)}));
  const auto echo = [&](uint16_t sequence) {
    client.send(rtpPacket({10, 0, sequence, kOpusType}, {1}));
    client.receiveUntil([&] { return client.rtp.size() == sequence; });
  };
  const IceCredentials server = engine.restartIce(id, TestPeer::kIce);
  stats();
  // The loop runs its tasks in order, so the restart is over once a later agent has gathered.
  dial();
  dial();
  echo(1);

  client.useCredentials(server);
  client.dial(client.server);
  const std::string moved = client.socket->local().toString();
  const auto hasMoved = [&] {
    return std::ranges::count(stats().connections, moved, &ConnectionStats::remoteAddress) == 1;
  };
  client.receiveUntil([&] {
    client.sendCheck();
    return hasMoved();
  });
  echo(2);
}

TEST_F(FullIce, ACandidateThatDoesNotAnswerGetsOnlyChecks) {
  FullIceClient& client = dial();
  LoopbackSocket bystander(client.server);
  const ObjectId id = client.connection.id;
  engine.addRemoteCandidate(id, {"2", UINT32_MAX / 2, bystander.local()});
  ASSERT_FALSE(bystander.receive().empty());
  connect(client);
  const ObjectId source = engine.addPublishedStream(id, {opusTrack(10)});
  engine.startStream(engine.addSubscribedStream(id, source, {opusTrack(50)}));
  stats();
  client.send(rtpPacket({10, 0, 1, kOpusType}, {1}));
  client.receiveUntil([&] { return !client.rtp.empty(); });
  for (Bytes got; !(got = bystander.receive(0s)).empty();) EXPECT_EQ(read16(got, 0), STUN_BINDING);
}

TEST_F(FullIce, ACandidateIsCheckedBeforeTheClientSendsAnything) {
  FullIceClient& client = dial();
  engine.addRemoteCandidate(client.connection.id, client.candidate());
  engine.endRemoteCandidates(client.connection.id);
  client.receiveUntil([&] { return client.checksAnswered > 0; });
  EXPECT_TRUE(connect(client).connected());
}

TEST_F(FullIce, AnEarlyOrRepeatedEndOfCandidatesDoesNotStopAGoodPath) {
  FullIceClient& client = dial();
  const LoopbackSocket deaf(client.server);
  engine.addRemoteCandidate(client.connection.id, {"dead", 2000, deaf.local()});
  engine.endRemoteCandidates(client.connection.id);
  engine.endRemoteCandidates(client.connection.id);
  connect(client);
  EXPECT_EQ(stats().connections.at(0).remoteAddress, client.socket->local().toString());
}

TEST_F(FullIce, ChecksFromEverNewAddressesFailOnlyThatConnection) {
  FullIceClient& wanderer = dial();
  std::deque<LoopbackSocket> sockets;
  while (sockets.size() < 33) sockets.emplace_back(wanderer.server).send(wanderer.makeCheck());
  const auto report = reports.await(wanderer.connection.id,
                                    [](const auto& it) { return it.status.failure.has_value(); });
  EXPECT_EQ(report.status.failure->cause, FailureCause::kTooManyPaths);
  EXPECT_TRUE(connect(dial()).connected());
}

TEST_F(FullIce, AFullPortRangeFailsOnlyTheNewConnection) {
  FullIceClient& first = dial();
  const uint16_t port = first.server.port;
  const auto failure = reports.gathered(add(port).connection.id).status.failure;
  ASSERT_TRUE(failure);
  EXPECT_EQ(failure->cause, FailureCause::kNoSocket);
  EXPECT_NE(failure->detail.find("no free UDP port from " + std::to_string(port)),
            std::string::npos);
  EXPECT_TRUE(connect(first).connected());
}

TEST_F(FullIce, AConnectionCanBeClosedAtAnyStage) {
  FullIceClient& steady = connect(dial());
  const ObjectId source = engine.addPublishedStream(steady.connection.id, {opusTrack(10)});
  for (uint16_t round = 0; round < 40; ++round) {
    const int stage = round % 4;
    FullIceClient& client = stage == 0 ? add() : dial();
    const ObjectId id = client.connection.id;
    engine.startStream(engine.addSubscribedStream(id, source, {opusTrack(50)}));
    if (stage == 1) engine.addRemoteCandidate(id, client.candidate());
    if (stage == 2) client.sendCheck();
    if (stage == 3) connect(client).send(senderReportPart(11, 1, 1));
    steady.send(rtpPacket({10, 0, round, kOpusType}, {1}));
    engine.closeConnection(id);
  }
  const auto left = stats().connections;
  ASSERT_EQ(left.size(), 1U);
  EXPECT_EQ(left[0].state, TransportState::kConnected);
}

TEST_F(FullIce, AClientThatStopsAnsweringLosesConsent) {
  const FullIceClient& client = connect(dial());
  const auto report = reports.await(client.connection.id,
                                    [](const auto& it) { return it.status.failure.has_value(); });
  EXPECT_EQ(report.status.failure->cause, FailureCause::kConsentExpired);
}

TEST(FullIceOnAVirtualClock, DeadPathsFailAfter15SecondsWithOrWithoutAnEndOfCandidates) {
  WorkerPool pool(1, [](const std::string& error) { ADD_FAILURE() << error; });
  NiceBackEnd ice(pool, [](ObjectId, const std::optional<IceCandidate>&) {});
  std::map<ObjectId, TransportStatus> statuses;
  Engine engine(pool, ice,
                [&](ObjectId id, const TransportStatus& status) { statuses[id] = status; });
  const IceGathering gathering{{endpointAt("127.0.0.1", 0).ip}};
  const FullIceClient ended(engine, gathering);
  const FullIceClient unended(engine, gathering);
  engine.endRemoteCandidates(ended.connection.id);

  const Time start{1h};
  pool[0].turn(start);
  pool[0].turn(start + 14900ms);
  ASSERT_EQ(statuses.size(), 2U);
  for (const auto& [id, status] : statuses) EXPECT_EQ(status.state, TransportState::kChecking);
  pool[0].turn(start + 15s);
  for (const auto& [id, status] : statuses) {
    EXPECT_EQ(status.failure.value().cause, FailureCause::kNoIceCheck);
  }
}

TEST(FullIceShutdown, FreesEveryPortWhilePacketsAreOnTheirWay) {
  const auto countDescriptors = [] {
    return std::distance(std::filesystem::directory_iterator("/proc/self/fd"), {});
  };
  const auto run = [] {
    FullIceServer server;
    FullIceClient& client = server.connect(server.dial());
    server.add();
    for (uint16_t n = 0; n < 200; ++n) client.send(rtpPacket({10, 0, n, kOpusType}, {1}));
  };
  // The first run includes what GLib opens once for the whole process.
  run();
  const auto before = countDescriptors();
  for (int round = 0; round < 5; ++round) run();
  EXPECT_EQ(countDescriptors(), before);
}

}  // namespace
}  // namespace erizo
