#include "transport/udp_socket.h"

#include <netinet/udp.h>

#include "transport/path.h"
#include "transport/sockets.h"

namespace erizo {
namespace {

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

UdpSocket::UdpSocket(uint16_t port) : fd_(openSocket(SOCK_DGRAM)), family_(familyOf(fd())) {
  if (family_ == AF_INET6) {
    checked(setSocketOption(fd(), IPPROTO_IPV6, IPV6_RECVPKTINFO, 1), "IPV6_RECVPKTINFO");
  } else {
    checked(setSocketOption(fd(), IPPROTO_IP, IP_PKTINFO, 1), "IP_PKTINFO");
  }
  checked(setSocketOption(fd(), SOL_SOCKET, SO_RXQ_OVFL, 1), "SO_RXQ_OVFL");
  checked(setSocketOption(fd(), SOL_SOCKET, SO_TIMESTAMPNS, 1), "SO_TIMESTAMPNS");
  enlargeBuffer(fd(), SO_RCVBUFFORCE, SO_RCVBUF);
  enlargeBuffer(fd(), SO_SNDBUFFORCE, SO_SNDBUF);
  port_ = bindSocket(fd(), port, "UDP");
}

int UdpSocket::receiveBufferSize() const { return grantedBufferSize(fd(), SO_RCVBUF); }

int UdpSocket::sendBufferSize() const { return grantedBufferSize(fd(), SO_SNDBUF); }

bool UdpSocket::offersGso() const {
  int segmentSize = 0;
  socklen_t length = sizeof segmentSize;
  return getsockopt(fd(), SOL_UDP, UDP_SEGMENT, &segmentSize, &length) == 0;
}

}  // namespace erizo
