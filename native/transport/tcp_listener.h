#pragma once

#include <netinet/tcp.h>

#include "runtime/file_descriptor.h"
#include "transport/path.h"
#include "transport/sockets.h"

namespace erizo {

// A listening socket on every local address. The sockets that it accepts inherit its options.
class TcpListener {
 public:
  // What the kernel holds unsent can no longer be shed, and delays all that follows it.
  static constexpr int kMaxUnsentBytes = 16 * 1024;

  // Port 0 picks a free one. Throws std::system_error.
  explicit TcpListener(uint16_t port) : fd_(openSocket(SOCK_STREAM)) {
    // The connections of a process that has died linger on its port.
    checked(setSocketOption(fd(), SOL_SOCKET, SO_REUSEADDR, 1), "SO_REUSEADDR");
    checked(setSocketOption(fd(), IPPROTO_TCP, TCP_NODELAY, 1), "TCP_NODELAY");
    checked(setSocketOption(fd(), IPPROTO_TCP, TCP_NOTSENT_LOWAT, kMaxUnsentBytes), "setsockopt");
    port_ = bindSocket(fd(), port, "TCP");
    checked(listen(fd(), SOMAXCONN), "listen");
  }

  int fd() const { return fd_.get(); }
  uint16_t port() const { return port_; }

 private:
  FileDescriptor fd_;
  uint16_t port_ = 0;
};

}  // namespace erizo
