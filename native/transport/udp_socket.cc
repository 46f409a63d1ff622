#include "transport/udp_socket.h"

#include <netinet/udp.h>

#include <string>

#include "transport/path.h"

namespace erizo {
namespace {

int openUdpSocket() {
  constexpr int kType = SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC;
  const int fd = socket(AF_INET6, kType, 0);
  return fd >= 0 ? fd : checked(socket(AF_INET, kType, 0), "socket");
}

int setSocketOption(int fd, int level, int name, int value) {
  return setsockopt(fd, level, name, &value, sizeof value);
}

// The forced form passes the system's limit but needs privilege; the plain one is capped by it.
void enlargeBuffer(int fd, int forcedOption, int plainOption) {
  if (setSocketOption(fd, SOL_SOCKET, forcedOption, UdpSocket::kWantedBufferSize) == 0) return;
  checked(setSocketOption(fd, SOL_SOCKET, plainOption, UdpSocket::kWantedBufferSize), "setsockopt");
}

// Linux reports twice what it granted, counting its own bookkeeping.
int grantedBufferSize(int fd, int option) {
  int size = 0;
  socklen_t length = sizeof size;
  checked(getsockopt(fd, SOL_SOCKET, option, &size, &length), "getsockopt");
  return size / 2;
}

}  // namespace

UdpSocket::UdpSocket(uint16_t port) : fd_(openUdpSocket()) {
  socklen_t length = sizeof family_;
  checked(getsockopt(fd(), SOL_SOCKET, SO_DOMAIN, &family_, &length), "getsockopt");
  if (family_ == AF_INET6) {
    checked(setSocketOption(fd(), IPPROTO_IPV6, IPV6_V6ONLY, 0), "IPV6_V6ONLY");
    checked(setSocketOption(fd(), IPPROTO_IPV6, IPV6_RECVPKTINFO, 1), "IPV6_RECVPKTINFO");
  } else {
    checked(setSocketOption(fd(), IPPROTO_IP, IP_PKTINFO, 1), "IP_PKTINFO");
  }
  checked(setSocketOption(fd(), SOL_SOCKET, SO_RXQ_OVFL, 1), "SO_RXQ_OVFL");
  checked(setSocketOption(fd(), SOL_SOCKET, SO_TIMESTAMPNS, 1), "SO_TIMESTAMPNS");
  enlargeBuffer(fd(), SO_RCVBUFFORCE, SO_RCVBUF);
  enlargeBuffer(fd(), SO_SNDBUFFORCE, SO_SNDBUF);

  sockaddr_storage address{};
  length = Endpoint{.port = port}.store(address, family_);
  const std::string action = "Cannot bind UDP port " + std::to_string(port);
  checked(bind(fd(), reinterpret_cast<sockaddr*>(&address), length), action.c_str());
  checked(getsockname(fd(), reinterpret_cast<sockaddr*>(&address), &length), "getsockname");
  port_ = Endpoint::from(address).port;
}

int UdpSocket::receiveBufferSize() const { return grantedBufferSize(fd(), SO_RCVBUF); }

int UdpSocket::sendBufferSize() const { return grantedBufferSize(fd(), SO_SNDBUF); }

bool UdpSocket::offersGso() const {
  int segmentSize = 0;
  socklen_t length = sizeof segmentSize;
  return getsockopt(fd(), SOL_UDP, UDP_SEGMENT, &segmentSize, &length) == 0;
}

}  // namespace erizo
