#include "transport/nice_back_end.h"

#include <stdexcept>

#include "transport/nice_transport.h"
#include "transport/sockets.h"

namespace erizo {

NiceBackEnd::NiceBackEnd(WorkerPool& pool, CandidateHandler onCandidate)
    : pool_(pool), onCandidate_(std::move(onCandidate)) {
  for (size_t index = 0; index < pool.size(); ++index) {
    loops_.push_back(std::make_unique<NiceLoop>(index, descriptorsForClients() / pool.size()));
  }
}

NiceBackEnd::~NiceBackEnd() {
  // Destroys the transports, each of which asks its loop to close its agent.
  pool_.stop();
  for (const auto& loop : loops_) loop->requestStop();
  for (const auto& loop : loops_) loop->join();
  // What the loops delivered meanwhile belongs to their packet pools, and must go before those do.
  for (size_t index = 0; index < pool_.size(); ++index) pool_[index].clear();
}

IceBackEnd::TransportFactory NiceBackEnd::open(ActorRef connection, const IceCredentials& local,
                                               const IceParameters& parameters) {
  const IceGathering& gathering = parameters.gathering;
  if (gathering.addresses.empty()) throw std::invalid_argument("Full ICE needs a local address");
  if (gathering.minPort > gathering.maxPort ||
      (gathering.minPort == 0) != (gathering.maxPort == 0)) {
    throw std::invalid_argument("A port range needs both its ends, the lower one first");
  }
  return [this, id = connection.id, local, parameters](Worker& worker) {
    NiceLoop& loop = *loops_[worker.index()];
    const auto onCandidate = [this, id](const auto& candidate) { onCandidate_(id, candidate); };
    return std::make_unique<NiceTransport>(
        worker, loop,
        std::make_shared<NiceSession>(loop, worker, id, onCandidate, local, parameters));
  };
}

}  // namespace erizo
