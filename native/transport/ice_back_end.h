#pragma once

#include <functional>
#include <memory>
#include <vector>

#include "runtime/worker.h"
#include "transport/ice_transport.h"

namespace erizo {

struct TurnServer {
  Endpoint address;
  std::string username;
  std::string password;
};

// Where a full agent finds its own candidates.
struct IceGathering {
  std::vector<IpAddress> addresses;
  // Both 0 for any port.
  uint16_t minPort = 0;
  uint16_t maxPort = 0;
  std::optional<Endpoint> stun;
  std::optional<TurnServer> turn;
};

// What a connection brings to ICE. A lite agent needs none of it for a client.
struct IceParameters {
  IceCredentials remote;
  IceGathering gathering{};
  Peer peer = Peer::kClient;
  // Where the dialling end of a link sends its checks.
  std::optional<Endpoint> dial{};
};

// One way of doing ICE, for all connections. Its methods run on the Engine's thread. Destroy it
// after the Engine and before the WorkerPool.
class IceBackEnd : Pinned {
 public:
  // Runs on the connection's Worker, in the task that creates the connection.
  using TransportFactory = std::function<std::unique_ptr<IceTransport>(Worker&)>;

  virtual ~IceBackEnd() = default;

  // Throws std::invalid_argument if the parameters do not suit this back end.
  virtual TransportFactory open(ActorRef connection, const IceCredentials& local,
                                const IceParameters& parameters) = 0;
  // Restarts what the connection's transport does not own.
  virtual void restart(ObjectId connection, const IceCredentials& local) = 0;
  // Frees what the connection's transport does not own.
  virtual void close(ObjectId connection) = 0;
};

}  // namespace erizo
