#include <gtest/gtest.h>

#include <deque>
#include <future>

#include "connection/engine_stats.h"
#include "support/allocation_counter.h"
#include "support/layered_call.h"
#include "support/loopback_socket.h"
#include "support/test_peer.h"
#include "transport/ice_lite_back_end.h"
#include "transport/udp_port.h"

// The core as the addon runs it: real threads, the real clock and a real socket.
namespace erizo {
namespace {

struct SocketClient : LoopbackSocket, TestPeer {
  SocketClient(Engine& engine, uint16_t port)
      : LoopbackSocket(endpointAt("127.0.0.1", port)),
        TestPeer(engine, [this](Bytes datagram) { sendRaw(datagram); }, {}) {}

  using TestPeer::send;
  void sendRaw(Bytes datagram) const { LoopbackSocket::send(datagram); }

  template <class Condition>
  void receiveUntil(Condition done) {
    while (!done()) {
      const Bytes datagram = LoopbackSocket::receive();
      if (datagram.empty()) throw std::runtime_error("Nothing came from the server");
      TestPeer::receive(datagram);
    }
  }

  // Reads without decrypting, and so without allocating.
  void skipRtp(size_t count) {
    while (count > 0) {
      const Bytes datagram = LoopbackSocket::receive();
      if (datagram.empty()) throw std::runtime_error("Nothing came from the server");
      if (!isRtcp(datagram)) --count;
    }
  }
};

class Threads : public testing::Test {
 protected:
  Threads() { pool.start(); }

  SocketClient& connect() {
    SocketClient& client = clients.emplace_back(engine, port.number());
    stats();
    client.sendCheck();
    client.receiveUntil([&] { return client.connected(); });
    return client;
  }

  ObjectId subscribe(SocketClient& client, ObjectId source,
                     const std::vector<TrackConfig>& tracks) {
    const ObjectId id = engine.addSubscribedStream(client.connection.id, source, tracks);
    engine.startStream(id);
    return id;
  }

  // Also waits for the Workers to carry out every earlier call.
  EngineStats stats() {
    const auto promise = std::make_shared<std::promise<EngineStats>>();
    auto result = promise->get_future();
    collectStats(pool, [promise](EngineStats stats) { promise->set_value(std::move(stats)); });
    return result.get();
  }

  uint64_t count(Counter counter) {
    uint64_t total = 0;
    for (const Counters& counters : stats().workers) total += counters[counter];
    return total;
  }

  std::deque<SocketClient> clients;
  WorkerPool pool{2, [](const std::string& error) { ADD_FAILURE() << error; }};
  UdpPort port{pool, 0, true};
  IceLiteBackEnd ice{pool, port};
  Engine engine{pool, ice, [](ObjectId, const TransportStatus&) {}};
};

TEST_F(Threads, TwoPublishedStreamsOfOneConnectionRunOnDifferentWorkers) {
  SocketClient& publisher = connect();
  const ObjectId camera = engine.addPublishedStream(publisher.connection.id, {vp8Track(11)});
  const ObjectId screen = engine.addPublishedStream(publisher.connection.id, {vp8Track(12)});
  SocketClient& viewer = connect();
  subscribe(viewer, camera, {vp8Track(51)});
  subscribe(viewer, screen, {vp8Track(52)});
  stats();

  std::array sources{Vp8Source{11}, Vp8Source{12}};
  for (size_t frame = 0; frame < 100; ++frame) {
    for (Vp8Source& source : sources) {
      for (const Buffer& packet : source.frame(frame == 0, 3)) publisher.send(packet);
    }
    viewer.receiveUntil([&] { return viewer.rtp.size() == 6 * (frame + 1); });
  }

  EXPECT_EQ(viewer.rtpFrom(51).size(), 300U);
  EXPECT_EQ(viewer.rtpFrom(52).back().payload()[3], 109);
  std::set<WorkerIndex> workers;
  for (const StreamStats& stream : stats().streams) {
    if (stream.direction != Direction::kPublished) continue;
    EXPECT_EQ(stream.connectionId, publisher.connection.id);
    EXPECT_EQ(stream.tracks.at(0).packets, 300U);
    workers.insert(stream.worker);
  }
  EXPECT_EQ(workers.size(), 2U);
}

TEST_F(Threads, SteadyFanOutIsBatchedAndAllocatesNothing) {
  constexpr size_t kViewers = 8;
  constexpr size_t kWarmUpFrames = 100;
  constexpr size_t kFrames = kWarmUpFrames + 30;
  SocketClient& publisher = connect();
  const ObjectId source =
      engine.addPublishedStream(publisher.connection.id, {opusTrack(10), repairableTrack(11)});
  for (size_t n = 0; n < kViewers; ++n) subscribe(connect(), source, {opusTrack(50), vp8Track(51)});
  stats();

  Vp8Source camera{11};
  std::vector<std::vector<Buffer>> frames(kFrames);
  std::vector<Buffer> feedback;
  for (uint16_t n = 0; n < kFrames; ++n) {
    camera.extensions = extensionElement(kTransportId, {0, static_cast<char>(n)});
    frames[n] = camera.frame(n == 0, 5, 1200);
    frames[n].push_back(rtpPacket({10, 0, n, kOpusType}, Buffer(120)));
    frames[n].push_back(join({senderReportPart(10, 1, 1), senderReportPart(11, 1, 1)}));
    for (Buffer& packet : frames[n]) packet = publisher.protect(packet);
    feedback.push_back(clients[1].protect(
        join({rtcpPart(201, 1, bigEndian({9, 51, 0, 0, 0, 0, 0})), pliPart(51)})));
  }
  const auto play = [&](size_t first, size_t end, Duration interval) {
    for (size_t frame = first; frame < end; ++frame) {
      for (const Buffer& packet : frames[frame]) publisher.sendRaw(packet);
      clients[1].sendRaw(feedback[frame]);
      for (size_t n = 1; n <= kViewers; ++n) clients[n].skipRtp(6);
      std::this_thread::sleep_for(interval);
    }
  };

  // The pool and the histories grow to the peak, which a burst sets well above what follows. An
  // SSRC's first report sets up its SRTP state. The pause lets the burst expire.
  play(0, kWarmUpFrames, 0ms);
  publisher.receiveUntil([&] { return !publisher.rtcp.blocks.empty(); });
  for (size_t n = 1; n <= kViewers; ++n) {
    clients[n].receiveUntil([&] { return clients[n].rtcp.senderReports.size() >= 6; });
  }

  // Over a second, so that every kind of report and tick is counted too.
  const AllocationCounter allocations;
  play(kWarmUpFrames, kFrames, 50ms);
  EXPECT_EQ(allocations.count(), 0U);

  const uint64_t sent = count(Counter::kDatagramsSent);
  EXPECT_GE(sent, kFrames * 6 * kViewers);
  EXPECT_GT(count(Counter::kSendMessages), 2 * count(Counter::kSendCalls));
  EXPECT_GT(count(Counter::kGsoDatagrams), sent / 2);
}

TEST_F(Threads, AnythingCanBeClosedInMidTraffic) {
  SocketClient& publisher = connect();
  SocketClient& steady = connect();
  const ObjectId kept = engine.addPublishedStream(publisher.connection.id, {opusTrack(10)});
  subscribe(steady, kept, {opusTrack(50)});
  stats();

  std::mt19937 random(9);
  Vp8Source camera{11};
  for (uint16_t round = 0; round < 60; ++round) {
    SocketClient& viewer = connect();
    const ObjectId source = engine.addPublishedStream(publisher.connection.id, {vp8Track(11)});
    const ObjectId stream = subscribe(viewer, source, {vp8Track(51)});
    subscribe(viewer, kept, {opusTrack(52)});
    std::array<std::function<void()>, 4> endings{
        [&] { engine.removeStream(source); }, [&] { engine.removeStream(stream); },
        [&] { engine.closeConnection(viewer.connection.id); },
        [&] { collectStats(pool, [](const EngineStats&) {}); }};
    std::ranges::shuffle(endings, random);
    for (const auto& end : endings) {
      for (const Buffer& packet : camera.frame(true, 4)) publisher.send(packet);
      publisher.send(senderReportPart(11, 1, 1));
      viewer.send(pliPart(51));
      end();
    }
    publisher.send(rtpPacket({10, 0, round, kOpusType}, {1}));
    steady.receiveUntil([&] { return steady.rtp.size() == round + 1U; });
  }
  const EngineStats left = stats();
  EXPECT_EQ(left.connections.size(), 2U);
  EXPECT_EQ(left.streams.size(), 2U);
}

TEST_F(Threads, APublisherCanLeaveWhileItsPacketsArriveAndStatsArePolled) {
  for (size_t round = 0; round < 10; ++round) {
    SocketClient& publisher = connect();
    SocketClient& viewer = connect();
    const ObjectId source = engine.addPublishedStream(publisher.connection.id, {vp8Track(11)});
    subscribe(viewer, source, {vp8Track(51)});
    stats();

    std::jthread traffic([&](const std::stop_token& stop) {
      for (Vp8Source camera{11}; !stop.stop_requested(); stats()) {
        for (const Buffer& packet : camera.frame(true, 4)) publisher.send(packet);
        publisher.send(senderReportPart(11, 1, 1));
      }
    });
    viewer.receiveUntil([&] { return viewer.rtp.size() >= 20; });
    engine.closeConnection(publisher.connection.id);
    viewer.send(pliPart(51));
    engine.closeConnection(viewer.connection.id);
    const EngineStats left = stats();
    EXPECT_TRUE(left.connections.empty() && left.streams.empty());
  }
}

}  // namespace
}  // namespace erizo
