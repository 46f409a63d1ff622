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

}  // namespace

void collectStats(WorkerPool& pool, std::function<void(EngineStats)> done) {
  struct Collection {
    std::vector<EngineStats> parts;
    std::atomic<size_t> missing;
    std::function<void(EngineStats)> done;
  };
  const auto collection = std::make_shared<Collection>();
  collection->parts.resize(pool.size());
  collection->missing = pool.size();
  collection->done = std::move(done);
  for (size_t index = 0; index < pool.size(); ++index) {
    pool[index].post([collection](Worker& worker) {
      collection->parts[worker.index()] = statsOf(worker);
      if (--collection->missing == 0) collection->done(mergeStats(collection->parts));
    });
  }
}

}  // namespace erizo
