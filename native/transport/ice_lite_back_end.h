#pragma once

#include "runtime/worker_pool.h"
#include "transport/ice_back_end.h"
#include "transport/ice_lite_port.h"

namespace erizo {

// ICE-lite on one shared port, which the first Worker reads.
class IceLiteBackEnd final : public IceBackEnd {
 public:
  IceLiteBackEnd(WorkerPool& pool, DatagramPort& port);

  TransportFactory open(ActorRef connection, const IceCredentials& local,
                        const IceParameters& parameters) override;
  void restart(ObjectId connection, const IceCredentials& local) override;
  void close(ObjectId connection) override;

  // Takes ICE-TCP as well, until the pool stops. Call it once. Port 0 picks a free one, which it
  // returns. Throws std::system_error.
  uint16_t listenOnTcp(uint16_t port);

 private:
  Worker& reader_;
  DatagramPort& port_;
  // Touched only on `reader_`.
  IceLitePort icePort_;
};

}  // namespace erizo
