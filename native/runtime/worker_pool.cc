#include "runtime/worker_pool.h"

#include <pthread.h>

#include <ctime>
#include <stdexcept>

namespace erizo {
namespace {

Duration readThreadTime() {
  timespec used{};
  clock_gettime(CLOCK_THREAD_CPUTIME_ID, &used);
  return used.tv_sec * 1s + Duration(used.tv_nsec / 1000);
}

void runWorker(const std::stop_token& stop, Worker& worker) {
  pthread_setname_np(pthread_self(), ("erizo-w" + std::to_string(worker.index())).c_str());
  const std::stop_callback wakeOnStop(stop, [&] { worker.poller().wake(); });
  const std::function<bool()> hasWork = [&] { return worker.hasWork() || stop.stop_requested(); };
  while (!stop.stop_requested()) {
    worker.poller().wait(worker.scheduler().nextDeadline() - readClock(), hasWork);
    const Time start = readClock();
    worker.turn(start, readClock);
    worker.meter().onTurn(start, readClock(), readThreadTime);
  }
  worker.turn(readClock());
}

}  // namespace

Time readClock() {
  return std::chrono::time_point_cast<Duration>(std::chrono::steady_clock::now());
}

WorkerPool::WorkerPool(size_t size, const ErrorHandler& onError) {
  if (size == 0 || size > kMaxWorkers) {
    throw std::invalid_argument("workers must be from 1 to " + std::to_string(kMaxWorkers));
  }
  for (size_t index = 0; index < size; ++index) {
    workers_.push_back(
        std::make_unique<Worker>(static_cast<WorkerIndex>(index), size, workers_, onError));
  }
}

void WorkerPool::start() {
  for (const auto& worker : workers_) threads_.emplace_back(runWorker, std::ref(*worker));
}

void WorkerPool::stop() {
  for (std::jthread& thread : threads_) thread.request_stop();
  threads_.clear();
  for (const auto& worker : workers_) worker->clear();
}

}  // namespace erizo
