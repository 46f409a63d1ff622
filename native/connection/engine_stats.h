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

struct WorkerHealth {
  double load = 0;
  bool saturated = false;
  Counters counters;
};

// Each has every Worker read its own state. `done` runs on the last Worker to answer.
void collectHealth(WorkerPool& pool, std::function<void(std::vector<WorkerHealth>)> done);
void collectStats(WorkerPool& pool, std::function<void(EngineStats)> done);

}  // namespace erizo
