#pragma once

#include <deque>
#include <map>

#include "connection/engine_stats.h"
#include "support/test_peer.h"
#include "transport/ice_lite_back_end.h"

namespace erizo {

// The whole core on a virtual clock, with its Workers driven in turn and no sockets.
class Simulation final : DatagramPort {
 public:
  struct Client : TestPeer {
    Client(Simulation& simulation, const Path& from, const Options& options)
        : TestPeer(
              simulation.engine,
              [this, &simulation](Bytes bytes) { simulation.inject(path, bytes); }, options),
          path(from) {}

    ObjectId id() const { return connection.id; }
    void send(const std::vector<Buffer>& packets) {
      for (const Buffer& packet : packets) send(packet);
    }
    using TestPeer::send;
    // Sends transport feedback on what has come since the last call.
    void acknowledgeAll();

    // Where it sends from. It receives on every path that it has been given.
    Path path;
    std::vector<Time> arrivals;
    size_t acknowledged = 0;
    FeedbackRecorder recorder;
  };

  struct Datagram {
    Path path;
    Buffer bytes;
  };

  explicit Simulation(size_t workers = 2);

  Client& addClient(const TestPeer::Options& options = {});
  Client& connect(const TestPeer::Options& options = {});
  Path newPath(Client* receiver = nullptr);
  // Subscribes and confirms.
  ObjectId subscribe(Client& client, ObjectId source, const std::vector<TrackConfig>& tracks);

  void inject(const Path& path, Bytes datagram);
  // Runs until nothing is left to do at the present time.
  void settle();
  void advance(Duration duration) { sharedClock ? sharedClock(duration) : advanceAlone(duration); }
  void advanceAlone(Duration duration);

  IceLiteBackEnd& ice() { return ice_; }
  WorkerPool& workers() { return pool_; }
  EngineStats stats();
  StreamStats statsOf(ObjectId stream);
  uint64_t count(Counter counter);
  const TransportStatus& statusOf(const Client& client) { return statuses[client.id()].back(); }

  Time now{1h};
  // Set where it is one of several engines.
  std::function<void(Duration)> sharedClock;
  std::map<ObjectId, std::vector<TransportStatus>> statuses;
  std::map<ObjectId, std::vector<MediaEvent>> events;
  // Everything that the server has sent.
  std::vector<Datagram> sent;

 private:
  struct Sender final : DatagramSender {
    explicit Sender(std::vector<Datagram>& sent) : log(sent) {}
    MutableBytes reserve() override { return buffer; }
    void commit(const Path& path, size_t size) override {
      log.push_back({path, {buffer.data(), buffer.data() + size}});
    }

    std::vector<Datagram>& log;
    alignas(16) std::array<uint8_t, kMaxSize> buffer{};
  };

  void receiveOn(Worker& /*worker*/, Receiver receiver) override {
    receiver_ = std::move(receiver);
  }
  DatagramSender& senderOf(WorkerIndex /*worker*/) override { return sender_; }

  Sender sender_{sent};
  Receiver receiver_;
  size_t delivered_ = 0;
  uint16_t lastPort_ = 5000;
  std::map<uint16_t, Client*> receivers_;
  std::deque<Client> clients_;
  WorkerPool pool_;
  IceLiteBackEnd ice_{pool_, *this};

 public:
  Engine engine;
};

}  // namespace erizo
