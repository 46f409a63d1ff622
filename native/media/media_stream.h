#pragma once

#include <vector>

#include "media/media_packet.h"
#include "runtime/message.h"

namespace erizo {

enum class Direction : uint8_t { kPublished, kSubscribed };

struct StreamStats {
  ObjectId id = 0;
  ObjectId connectionId = 0;
  Direction direction = Direction::kPublished;
  WorkerIndex worker = 0;
  uint64_t remoteEstimate = 0;
  std::vector<TrackStats> tracks;
};

// One stream on one connection: all the work that is per stream, done on the stream's own Worker.
class MediaStream {
 public:
  virtual ~MediaStream() = default;

  // The packet's note is a MediaNote.
  virtual void onPacketReceived(const PacketRef& packet) = 0;
  virtual StreamStats stats() const = 0;
};

}  // namespace erizo
