#pragma once

#include "runtime/bytes.h"
#include "runtime/clock.h"
#include "runtime/file_descriptor.h"
#include "transport/path.h"

namespace erizo {

Endpoint loopbackAt(uint16_t port);

// A client's UDP socket, connected to a loopback address: like ICE, it takes replies only from the
// address that it wrote to. Sending and receiving allocate nothing.
class LoopbackSocket {
 public:
  explicit LoopbackSocket(const Endpoint& server);

  Endpoint local() const;
  void send(Bytes datagram) const;
  // Empty after the timeout. Valid until the next call.
  Bytes receive(Duration timeout = 20s);

 private:
  FileDescriptor fd_;
  std::array<uint8_t, 4096> buffer_{};
};

}  // namespace erizo
