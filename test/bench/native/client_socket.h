#pragma once

#include <functional>

#include "runtime/bytes.h"
#include "runtime/clock.h"
#include "runtime/file_descriptor.h"
#include "transport/path.h"

namespace erizo::load {

// One client's UDP socket. It does not ask for UDP_GRO, so a server that sends with GSO pays for
// cutting its messages up, as it would with a network card that cannot.
class ClientSocket {
 public:
  explicit ClientSocket(const IpAddress& address);

  int fd() const { return fd_.get(); }
  uint16_t port() const;
  // Datagrams that found the receive buffer full.
  uint32_t drops() const;

  void connect(const Endpoint& server);
  void send(Bytes datagram);
  // Empties the socket. Arrival times are the kernel's, so they leave out this process's own lag.
  void receive(const std::function<void(Bytes datagram, Time arrival)>& onDatagram);

 private:
  FileDescriptor fd_;
};

}  // namespace erizo::load
