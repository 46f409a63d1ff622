#include <gtest/gtest.h>
#include <poll.h>

#include <list>

#include "support/loopback_socket.h"
#include "support/simulation.h"
#include "transport/tcp_port.h"

// Real sockets on loopback, to a core on a virtual clock.
namespace erizo {
namespace {

// A client's socket, with so little room that a reader who stops is soon felt.
class TcpDialler {
 public:
  TcpDialler(uint16_t port, const std::string& from)
      : fd_(checked(socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0), "socket")) {
    setSocketOption(fd_.get(), SOL_SOCKET, SO_RCVBUF, 32 * 1024);
    setSocketOption(fd_.get(), IPPROTO_TCP, TCP_NODELAY, 1);
    sockaddr_storage address{};
    auto* generic = reinterpret_cast<sockaddr*>(&address);
    checked(bind(fd_.get(), generic, endpointAt(from.c_str(), 0).store(address, AF_INET)), "bind");
    checked(connect(fd_.get(), generic, loopbackAt(port).store(address, AF_INET)), "connect");
  }

  void send(Bytes datagram, size_t copies = 1) const {
    Buffer frame(kTcpLengthSize + datagram.size());
    write16(frame, 0, static_cast<uint16_t>(datagram.size()));
    std::ranges::copy(datagram, frame.begin() + kTcpLengthSize);
    Buffer stream;
    while (copies-- > 0) stream.insert(stream.end(), frame.begin(), frame.end());
    ::send(fd_.get(), stream.data(), stream.size(), MSG_NOSIGNAL);
  }

  // Passes on what has come. Returns false once the server has closed the socket.
  bool read(const std::function<void(Bytes)>& onFrame = [](Bytes) {}) {
    std::array<uint8_t, 8192> buffer{};
    ssize_t size = 0;
    while ((size = recv(fd_.get(), buffer.data(), buffer.size(), MSG_DONTWAIT)) > 0) {
      deframer_.read(Bytes(buffer).first(size), onFrame);
    }
    return size < 0 && errno == EAGAIN;
  }

 private:
  FileDescriptor fd_;
  TcpDeframer deframer_;
};

class IceTcp : public testing::Test {
 protected:
  struct Client : TestPeer {
    Client(Engine& engine, TcpDialler& dialled)
        : TestPeer(engine, [&dialled](Bytes datagram) { dialled.send(datagram); }, {}),
          socket(dialled) {}
    bool read() {
      return socket.read([this](Bytes frame) { receive(frame); });
    }

    TcpDialler& socket;
  };

  void poll(Duration timeout = 0s) {
    sim.workers()[0].poller().wait(timeout, [] { return false; });
    sim.settle();
  }

  void await(const std::function<bool()>& done) {
    for (const Time deadline = readClock() + 60s; !done(); poll(1ms)) {
      if (readClock() > deadline) throw std::runtime_error("It did not happen");
    }
  }

  TcpDialler& dial(const std::string& from = "127.0.0.1") {
    TcpDialler& socket = sockets.emplace_back(port, from);
    poll();
    return socket;
  }

  Client& connect() {
    Client& client = clients.emplace_back(sim.engine, dial());
    client.sendCheck();
    await([&] { return client.read() && client.connected(); });
    return client;
  }

  void awaitClose(TcpDialler& socket) {
    await([&] { return !socket.read(); });
  }

  Simulation sim;
  uint16_t port = sim.ice().listenOnTcp(0);
  std::list<TcpDialler> sockets;
  std::list<Client> clients;
};

TEST_F(IceTcp, CarriesMediaBothWaysOnEitherWorker) {
  Client& publisher = connect();
  Client& viewer = connect();
  const ObjectId source = sim.engine.addPublishedStream(publisher.connection.id, {opusTrack(5)});
  sim.engine.startStream(
      sim.engine.addSubscribedStream(viewer.connection.id, source, {opusTrack(6)}));
  sim.settle();
  publisher.send(rtpPacket({5, 0, 1, kOpusType}, {7, 8}));
  await([&] { return viewer.read() && !viewer.rtp.empty(); });
  EXPECT_EQ(viewer.rtp.at(0).payload(), (Buffer{7, 8}));
  EXPECT_TRUE(sim.stats().connections.at(0).usesTcp);
  EXPECT_TRUE(sim.sent.empty());

  sim.engine.closeConnection(viewer.connection.id);
  sim.advance(1s);
  await([&] { return !viewer.read(); });
  EXPECT_EQ(viewer.dtls().state(), DtlsState::kClosed);
  EXPECT_TRUE(publisher.read());
}

TEST_F(IceTcp, UdpWinsWhenBothPass) {
  auto& client = sim.addClient();
  const auto passOverTcp = [&] {
    bool answered = false;
    TcpDialler& socket = dial();
    socket.send(client.makeCheck({.priority = 2000}));
    await([&] { return socket.read([&](Bytes) { answered = true; }) && answered; });
  };
  passOverTcp();
  EXPECT_TRUE(sim.stats().connections.at(0).usesTcp);
  sim.inject(sim.newPath(), client.makeCheck({.priority = 1000}));
  passOverTcp();
  EXPECT_FALSE(sim.stats().connections.at(0).usesTcp);
}

TEST_F(IceTcp, AReaderThatStopsLosesVideoAndNoAudioAndThenRecovers) {
  auto& publisher = sim.connect();
  Client& slow = connect();
  Client& quick = connect();
  const ObjectId source =
      sim.engine.addPublishedStream(publisher.id(), {opusTrack(5), vp8Track(6)});
  for (const Client* viewer : {&slow, &quick}) {
    sim.engine.startStream(sim.engine.addSubscribedStream(viewer->connection.id, source,
                                                          {opusTrack(50), vp8Track(60)}));
  }
  Vp8Source camera{6};
  uint16_t frames = 0;
  const auto sendFrame = [&](bool keyframe) {
    publisher.send(camera.frame(keyframe, 2, 1000));
    publisher.send(rtpPacket({5, frames * 960U, frames, kOpusType}, {1}));
    ++frames;
    sim.advance(60ms);
    await([&] { return quick.read() && quick.rtpFrom(50).size() == frames; });
  };
  while (sim.count(Counter::kDroppedTcpFull) < 20 && frames < 300) sendFrame(frames == 0);
  ASSERT_GE(sim.count(Counter::kDroppedTcpFull), 20U);

  // Everything that comes is decrypted, so no packet was cut.
  await([&] { return slow.read() && slow.rtpFrom(50).size() == frames; });
  EXPECT_LE(slow.rtpFrom(60).size(), frames * 2U - 18);
  const uint64_t dropped = sim.count(Counter::kDroppedTcpFull);

  const size_t requests = publisher.rtcp.keyframeRequests.size();
  slow.send(pliPart(60));
  await([&] { return publisher.rtcp.keyframeRequests.size() > requests; });
  sendFrame(true);
  sim.advance(200ms);
  await([&] { return quick.read() && quick.rtpFrom(60).size() == frames * 2U; });
  await([&] {
    return slow.read() && slow.rtpFrom(60).back().payload() == quick.rtpFrom(60).back().payload();
  });
  EXPECT_EQ(sim.count(Counter::kDroppedTcpFull), dropped);
}

TEST_F(IceTcp, ASocketWithoutACheckHasADeadlineAndAFewBytes) {
  Client& honest = connect();
  TcpDialler& silent = dial();
  TcpDialler& noisy = dial();
  for (int count = 0; count < 5; ++count) noisy.send(Buffer(1000, 0x80));
  awaitClose(noisy);
  sim.advance(TcpPort::kPendingTimeout - 1s);
  EXPECT_TRUE(silent.read([](Bytes) { ADD_FAILURE() << "A stranger was sent something"; }));
  sim.advance(2s);
  awaitClose(silent);
  EXPECT_TRUE(honest.read());
  sim.advance(TcpPort::kIdleTimeout);
  awaitClose(honest.socket);
}

TEST_F(IceTcp, AFrameTooShortForAnyPacketClosesItsSocket) {
  Client& honest = connect();
  Client& flooder = connect();
  flooder.socket.send(Buffer(1, 0x80));
  awaitClose(flooder.socket);
  EXPECT_EQ(sim.count(Counter::kDroppedBadSrtp), 0U);
  EXPECT_TRUE(honest.read());
}

TEST_F(IceTcp, AnEmptyFrameIsSkipped) {
  Client& client = connect();
  const size_t answers = client.mappedAddresses.size();
  client.socket.send({}, 3);
  client.sendCheck();
  await([&] { return !client.read() || client.mappedAddresses.size() > answers; });
  EXPECT_TRUE(client.read());
}

TEST_F(IceTcp, ATurnTakesABoundedNumberOfFramesAndLosesNone) {
  constexpr size_t kSockets = 32;
  constexpr size_t kFramesEach = 256;
  for (size_t count = 0; count < kSockets; ++count) dial();
  for (const TcpDialler& socket : sockets) socket.send(Buffer(12, 0x80), kFramesEach);
  uint64_t taken = 0;
  await([&] {
    const uint64_t before = std::exchange(taken, sim.count(Counter::kDatagramsReceived));
    EXPECT_LT(taken - before, TcpPort::kFramesPerTurn + kFramesEach);
    return taken == kSockets * kFramesEach;
  });
}

TEST_F(IceTcp, ASocketThatFillsEveryTurnStarvesNoOther) {
  const Client& flooder = connect();
  Client& honest = connect();
  const auto flood = [&] { flooder.socket.send(Buffer(12, 0x80), TcpPort::kFramesPerTurn); };
  const size_t answers = honest.mappedAddresses.size();
  poll();
  flood();
  honest.sendCheck();
  await([&] {
    flood();
    return honest.read() && honest.mappedAddresses.size() > answers;
  });
}

TEST_F(IceTcp, SilentSocketsKeepNoClientOut) {
  TcpDialler& oldest = dial("127.0.1.0");
  for (size_t count = 1; count < TcpPort::kMaxPendingPerAddress; ++count) dial("127.0.1.0");
  awaitClose(dial("127.0.1.0"));
  EXPECT_TRUE(oldest.read());

  for (size_t count = TcpPort::kMaxPendingPerAddress; count < TcpPort::kMaxPending; ++count) {
    dial("127.0.1." + std::to_string(count / TcpPort::kMaxPendingPerAddress));
  }
  EXPECT_TRUE(connect().connected());
  awaitClose(oldest);
  EXPECT_EQ(sim.count(Counter::kTcpRefusals), 2U);
}

TEST_F(IceTcp, AConnectionHoldsABoundedNumberOfSockets) {
  auto& client = sim.connect();
  for (size_t count = 0; count <= IceLitePort::kMaxTcpPathsPerConnection; ++count) {
    TcpDialler& socket = dial();
    socket.send(client.makeCheck({.useCandidate = false}));
    await([&] {
      return socket.read([&](Bytes frame) { client.receive(frame); }) &&
             client.mappedAddresses.size() == count + 2;
    });
  }
  sim.advance(1s);
  awaitClose(sockets.front());
  EXPECT_EQ(std::ranges::count_if(sockets, [](auto& socket) { return socket.read(); }),
            IceLitePort::kMaxTcpPathsPerConnection);
}

TEST(IceTcpPort, CanBeBoundAgainWhileOldConnectionsLinger) {
  std::optional<TcpListener> listener(std::in_place, 0);
  const uint16_t port = listener->port();
  EXPECT_THROW(TcpListener{port}, std::system_error);
  const TcpDialler client(port, "127.0.0.1");
  pollfd waiting{listener->fd(), POLLIN, 0};
  ::poll(&waiting, 1, 60'000);
  close(checked(accept4(listener->fd(), nullptr, nullptr, SOCK_CLOEXEC), "accept"));
  listener.reset();
  EXPECT_EQ(TcpListener(port).port(), port);
}

TEST(TcpFraming, FindsTheSameFramesWhereverTheStreamIsCut) {
  const Buffer stream =
      join({{0, 1, 7}, {0, 0}, {0x05, 0xdd}, Buffer(1501, 1), {0x05, 0xdc}, Buffer(1500, 2)});
  for (size_t cut = 0; cut <= stream.size(); ++cut) {
    TcpDeframer deframer;
    std::vector<Buffer> frames;
    const auto keep = [&](Bytes frame) { frames.emplace_back(frame.begin(), frame.end()); };
    const size_t oversized = deframer.read(Bytes(stream).first(cut), keep);
    ASSERT_EQ(oversized + deframer.read(Bytes(stream).subspan(cut), keep), 1U);
    ASSERT_EQ(frames, (std::vector<Buffer>{{7}, Buffer(1500, 2)}));
  }
}

}  // namespace
}  // namespace erizo
