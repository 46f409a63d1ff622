#include "support/simulation.h"

#include <gtest/gtest.h>

#include "support/layered_call.h"

namespace erizo {

void Simulation::Client::acknowledgeAll() {
  for (; acknowledged < rtp.size(); ++acknowledged) {
    const Bytes number = extensionOf(rtp[acknowledged], Extension::kTransportSequence);
    if (!number.empty()) recorder.onPacket(read16(number, 0), arrivals[acknowledged]);
  }
  while (recorder.hasUnreported()) {
    Buffer message(1000);
    message.resize(recorder.write(message));
    send(rtcpPart(205, 15, join({bigEndian({9, 0}), message})));
  }
}

Simulation::Simulation(size_t workers)
    : pool_(workers, [](const std::string& error) { ADD_FAILURE() << "Worker error: " << error; }),
      engine(
          pool_, ice_,
          [this](ObjectId id, const TransportStatus& status) { statuses[id].push_back(status); },
          [this](ObjectId id, const MediaEvent& event) { events[id].push_back(event); }) {
  engine.takeLinksOn(ice_);
  settle();
}

Simulation::Client& Simulation::addClient(const TestPeer::Options& options) {
  Client& client = clients_.emplace_back(*this, newPath(), options);
  receivers_[client.path.remote.port] = &client;
  settle();
  return client;
}

Simulation::Client& Simulation::connect(const TestPeer::Options& options) {
  Client& client = addClient(options);
  client.sendCheck();
  settle();
  return client;
}

Path Simulation::newPath(Client* receiver) {
  const IpAddress loopback = toIpAddress(in_addr{htonl(INADDR_LOOPBACK)});
  receivers_[++lastPort_] = receiver;
  return {{loopback, lastPort_, 0}, loopback};
}

ObjectId Simulation::subscribe(Client& client, ObjectId source,
                               const std::vector<TrackConfig>& tracks) {
  const ObjectId id = engine.addSubscribedStream(client.id(), source, tracks);
  engine.startStream(id);
  settle();
  return id;
}

void Simulation::inject(const Path& path, Bytes datagram) {
  pool_[0].post([this, path, bytes = Buffer(datagram.begin(), datagram.end())](Worker& worker) {
    PacketRef packet = worker.packets().copyOf(bytes, worker.now());
    packet->setNote(path);
    receiver_(std::move(packet));
  });
}

void Simulation::settle() {
  for (bool busy = true; busy;) {
    for (size_t index = 0; index < pool_.size(); ++index) pool_[index].turn(now);
    for (; delivered_ < sent.size(); ++delivered_) {
      const Datagram& datagram = sent[delivered_];
      if (Client* client = receivers_[datagram.path.remote.port]) {
        client->receive(datagram.bytes);
        client->arrivals.resize(client->rtp.size(), now);
      }
    }
    busy = false;
    for (size_t index = 0; index < pool_.size(); ++index) busy = busy || pool_[index].hasWork();
  }
}

void Simulation::advanceAlone(Duration duration) {
  const Time end = now + duration;
  settle();
  while (now < end) {
    Time next = end;
    for (size_t index = 0; index < pool_.size(); ++index) {
      next = std::min(next, pool_[index].scheduler().nextDeadline());
    }
    now = std::max(now, next);
    settle();
  }
}

EngineStats Simulation::stats() {
  settle();
  EngineStats result;
  collectStats(pool_, [&](EngineStats stats) { result = std::move(stats); });
  settle();
  return result;
}

StreamStats Simulation::statsOf(ObjectId stream) {
  for (const StreamStats& found : stats().streams) {
    if (found.id == stream) return found;
  }
  throw std::logic_error("No such stream");
}

uint64_t Simulation::count(Counter counter) {
  uint64_t total = 0;
  for (const Counters& counters : stats().workers) total += counters[counter];
  return total;
}

}  // namespace erizo
