#include "transport/loopback_socket.h"

#include <arpa/inet.h>
#include <poll.h>

namespace erizo {
namespace {

int familyOf(const Endpoint& endpoint) { return isIpv4(endpoint.ip) ? AF_INET : AF_INET6; }

}  // namespace

Endpoint loopbackAt(uint16_t port) { return {toIpAddress(in_addr{htonl(INADDR_LOOPBACK)}), port}; }

LoopbackSocket::LoopbackSocket(const Endpoint& server)
    : fd_(checked(socket(familyOf(server), SOCK_DGRAM | SOCK_CLOEXEC, 0), "socket")) {
  sockaddr_storage address{};
  const socklen_t size = server.store(address, familyOf(server));
  checked(connect(fd_.get(), reinterpret_cast<sockaddr*>(&address), size), "connect");
}

Endpoint LoopbackSocket::local() const {
  sockaddr_storage address{};
  socklen_t size = sizeof address;
  checked(getsockname(fd_.get(), reinterpret_cast<sockaddr*>(&address), &size), "getsockname");
  return Endpoint::from(address);
}

void LoopbackSocket::send(Bytes datagram) const {
  checked(static_cast<int>(::send(fd_.get(), datagram.data(), datagram.size(), 0)), "send");
}

Bytes LoopbackSocket::receive(Duration timeout) {
  pollfd readable{fd_.get(), POLLIN, 0};
  if (poll(&readable, 1, static_cast<int>(timeout / 1ms)) != 1) return {};
  const auto size = static_cast<int>(recv(fd_.get(), buffer_.data(), buffer_.size(), 0));
  return Bytes(buffer_).first(checked(size, "recv"));
}

}  // namespace erizo
