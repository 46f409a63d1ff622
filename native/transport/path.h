#pragma once

#include <netinet/in.h>
#include <sys/socket.h>

#include <array>
#include <cstdint>
#include <optional>
#include <string>

namespace erizo {

// IPv4 is held in its IPv6-mapped form.
using IpAddress = std::array<uint8_t, 16>;

IpAddress toIpAddress(const in_addr& address);
IpAddress toIpAddress(const in6_addr& address);
bool isIpv4(const IpAddress& address);
in_addr toIpv4(const IpAddress& address);
in6_addr toIpv6(const IpAddress& address);
// Literal addresses only: no name is looked up.
std::optional<IpAddress> parseIpAddress(const std::string& text);
std::string toString(const IpAddress& address);

struct Endpoint {
  IpAddress ip{};
  uint16_t port = 0;
  uint32_t scope = 0;

  static Endpoint from(const sockaddr_storage& address);
  // `family` may be AF_INET only for an IPv4 endpoint. Returns the length written.
  socklen_t store(sockaddr_storage& address, int family) const;
  std::string toString() const;

  bool operator==(const Endpoint&) const = default;
};

// Never used twice.
using TcpSocketId = uint64_t;
inline constexpr TcpSocketId kOverUdp = 0;

// An ICE candidate pair. Replies must leave from the local address that the client wrote to.
struct Path {
  Endpoint remote;
  IpAddress local{};
  TcpSocketId socket = kOverUdp;

  bool isTcp() const { return socket != kOverUdp; }
  bool operator==(const Path&) const = default;
};

struct PathHash {
  size_t operator()(const Path& path) const;
};

}  // namespace erizo
