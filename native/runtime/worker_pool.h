#pragma once

#include <thread>
#include <vector>

#include "runtime/worker.h"

namespace erizo {

// The Workers and their threads. Without start(), the caller drives each Worker on its own clock.
class WorkerPool : Pinned {
 public:
  static constexpr size_t kMaxWorkers = 256;

  WorkerPool(size_t size, const ErrorHandler& onError);
  ~WorkerPool() { stop(); }

  void start();
  // Lets the Workers finish the tasks already posted, joins them and destroys their actors.
  void stop();

  size_t size() const { return workers_.size(); }
  Worker& operator[](size_t index) const { return *workers_[index]; }

 private:
  Workers workers_;
  std::vector<std::jthread> threads_;
};

// The real clock. Only the code that drives Workers or reads sockets may call it.
Time readClock();

}  // namespace erizo
