#pragma once

#include "runtime/worker_pool.h"
#include "transport/ice_back_end.h"

namespace erizo {

class NiceLoop;

// A full libnice agent for each connection, with sockets of its own. Each Worker has a NiceLoop
// beside it, for the agents of its connections.
class NiceBackEnd final : public IceBackEnd {
 public:
  // Gets each of a connection's own candidates, then an empty one. It may run on any thread.
  using CandidateHandler =
      std::function<void(ObjectId connection, const std::optional<IceCandidate>&)>;

  NiceBackEnd(WorkerPool& pool, CandidateHandler onCandidate);
  // Stops the pool too.
  ~NiceBackEnd() override;

  TransportFactory open(ActorRef connection, const IceCredentials& local,
                        const IceParameters& parameters) override;
  void restart(ObjectId /*connection*/, const IceCredentials& /*local*/) override {}
  void close(ObjectId /*connection*/) override {}

 private:
  WorkerPool& pool_;
  const CandidateHandler onCandidate_;
  std::vector<std::unique_ptr<NiceLoop>> loops_;
};

}  // namespace erizo
