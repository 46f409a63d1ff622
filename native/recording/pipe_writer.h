#pragma once

#include <deque>
#include <memory>
#include <vector>

#include "runtime/bytes.h"
#include "runtime/clock.h"
#include "runtime/file_descriptor.h"

namespace erizo {

// Queues bytes for another process, which reads them from a stream socket. It never waits.
class PipeWriter {
 public:
  static constexpr size_t kMaxBacklog = size_t{16} << 20;
  static constexpr Duration kPatience = 15s;

  enum class State : uint8_t { kDrained, kBehind, kStalled, kClosed };

  PipeWriter(std::shared_ptr<FileDescriptor> socket, Time now)
      : socket_(std::move(socket)), lastProgress_(now) {}

  // Once something has not fitted, nothing more is taken, and it counts as stalled.
  void write(Bytes bytes);
  // Sends what the socket takes.
  State flush(Time now);

 private:
  static constexpr size_t kChunkSize = size_t{64} << 10;

  std::shared_ptr<FileDescriptor> socket_;
  std::deque<std::vector<uint8_t>> chunks_;
  size_t sentOfFirst_ = 0;
  size_t backlog_ = 0;
  bool overflowed_ = false;
  Time lastProgress_;
};

}  // namespace erizo
