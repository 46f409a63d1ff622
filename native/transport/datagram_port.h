#pragma once

#include <functional>

#include "runtime/worker.h"
#include "transport/path.h"

namespace erizo {

// Takes one Worker's outgoing datagrams. They are built and encrypted in place, in its buffer.
class DatagramSender {
 public:
  // A full incoming packet, plus what rewriting and SRTP can add.
  static constexpr size_t kMaxSize = Packet::kCapacity + 512;

  virtual ~DatagramSender() = default;

  // Room for one datagram, valid until the next call.
  virtual MutableBytes reserve() = 0;
  virtual void commit(const Path& path, size_t size) = 0;
};

// The shared port, as the protocol logic sees it. Tests put a simulated network behind it.
class DatagramPort {
 public:
  // Each packet's note is its Path.
  using Receiver = std::function<void(PacketRef)>;

  virtual ~DatagramPort() = default;

  // Called on `worker`, where `receiver` will run too.
  virtual void receiveOn(Worker& worker, Receiver receiver) = 0;
  // For use on that Worker only.
  virtual DatagramSender& senderOf(WorkerIndex worker) = 0;
};

}  // namespace erizo
