#pragma once

#include <functional>
#include <vector>

#include "connection/webrtc_connection.h"
#include "runtime/worker_pool.h"

namespace erizo {

struct EngineStats {
  std::vector<Counters> workers;
  std::vector<ConnectionStats> connections;
  std::vector<StreamStats> streams;
};

// Has each Worker read its own objects. `done` runs on the last Worker to answer.
void collectStats(WorkerPool& pool, std::function<void(EngineStats)> done);

}  // namespace erizo
