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
  void close(const IceCredentials& local) override;

 private:
  Worker& reader_;
  DatagramPort& port_;
  // Touched only on `reader_`.
  IceLitePort icePort_;
};

}  // namespace erizo
