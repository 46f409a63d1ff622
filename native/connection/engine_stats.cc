#include "connection/engine_stats.h"

#include <atomic>

#include "media/published_stream.h"

namespace erizo {
namespace {

EngineStats statsOf(Worker& worker) {
  EngineStats stats{{worker.counters()}, {}, {}};
  worker.forEach<WebRtcConnection>([&](const WebRtcConnection& connection) {
    stats.connections.push_back(connection.stats());
    connection.appendStreamStats(stats.streams);
  });
  worker.forEach<PublishedStream>(
      [&](const PublishedStream& stream) { stats.streams.push_back(stream.stats()); });
  return stats;
}

EngineStats mergeStats(const std::vector<EngineStats>& parts) {
  const auto append = [](auto& to, const auto& from) {
    to.insert(to.end(), from.begin(), from.end());
  };
  EngineStats all;
  for (const EngineStats& part : parts) {
    append(all.workers, part.workers);
    append(all.connections, part.connections);
    append(all.streams, part.streams);
  }
  return all;
}

WorkerHealth healthOf(Worker& worker) {
  return {worker.load(), worker.saturated(), worker.counters()};
}

template <class Part>
void askEveryWorker(WorkerPool& pool, Part (*ask)(Worker&),
                    std::function<void(std::vector<Part>)> done) {
  struct Collection {
    std::vector<Part> parts;
    std::atomic<size_t> missing;
    std::function<void(std::vector<Part>)> done;
  };
  const auto collection = std::make_shared<Collection>();
  collection->parts.resize(pool.size());
  collection->missing = pool.size();
  collection->done = std::move(done);
  for (size_t index = 0; index < pool.size(); ++index) {
    pool[index].post([collection, ask](Worker& worker) {
      collection->parts[worker.index()] = ask(worker);
      if (--collection->missing == 0) collection->done(std::move(collection->parts));
    });
  }
}

}  // namespace

void collectHealth(WorkerPool& pool, std::function<void(std::vector<WorkerHealth>)> done) {
  askEveryWorker(pool, healthOf, std::move(done));
}

void collectStats(WorkerPool& pool, std::function<void(EngineStats)> done) {
  askEveryWorker<EngineStats>(
      pool, statsOf, [done = std::move(done)](const auto& parts) { done(mergeStats(parts)); });
}

}  // namespace erizo
