#include "transport/path.h"

#include <arpa/inet.h>

#include <algorithm>
#include <bit>
#include <cstring>
#include <functional>

#include "runtime/bytes.h"

namespace erizo {
namespace {

constexpr std::array<uint8_t, 12> kMappedPrefix{0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0xff, 0xff};

}  // namespace

IpAddress toIpAddress(const in_addr& address) {
  IpAddress ip{};
  std::ranges::copy(kMappedPrefix, ip.begin());
  std::memcpy(&ip[kMappedPrefix.size()], &address, sizeof address);
  return ip;
}

IpAddress toIpAddress(const in6_addr& address) { return std::bit_cast<IpAddress>(address); }

bool isIpv4(const IpAddress& address) {
  return std::equal(kMappedPrefix.begin(), kMappedPrefix.end(), address.begin());
}

in_addr toIpv4(const IpAddress& address) {
  return {.s_addr = htonl(read32(address, kMappedPrefix.size()))};
}

in6_addr toIpv6(const IpAddress& address) { return std::bit_cast<in6_addr>(address); }

std::optional<IpAddress> parseIpAddress(const std::string& text) {
  if (in_addr v4{}; inet_pton(AF_INET, text.c_str(), &v4) == 1) return toIpAddress(v4);
  if (in6_addr v6{}; inet_pton(AF_INET6, text.c_str(), &v6) == 1) return toIpAddress(v6);
  return std::nullopt;
}

std::string toString(const IpAddress& address) {
  std::array<char, INET6_ADDRSTRLEN> text{};
  if (isIpv4(address)) {
    inet_ntop(AF_INET, &address[kMappedPrefix.size()], text.data(), text.size());
  } else {
    inet_ntop(AF_INET6, address.data(), text.data(), text.size());
  }
  return text.data();
}

Endpoint Endpoint::from(const sockaddr_storage& address) {
  if (address.ss_family == AF_INET) {
    sockaddr_in v4{};
    std::memcpy(&v4, &address, sizeof v4);
    return {toIpAddress(v4.sin_addr), ntohs(v4.sin_port), 0};
  }
  sockaddr_in6 v6{};
  std::memcpy(&v6, &address, sizeof v6);
  return {toIpAddress(v6.sin6_addr), ntohs(v6.sin6_port), v6.sin6_scope_id};
}

socklen_t Endpoint::store(sockaddr_storage& address, int family) const {
  if (family == AF_INET) {
    const sockaddr_in v4{AF_INET, htons(port), toIpv4(ip), {}};
    std::memcpy(&address, &v4, sizeof v4);
    return sizeof v4;
  }
  const sockaddr_in6 v6{AF_INET6, htons(port), 0, toIpv6(ip), scope};
  std::memcpy(&address, &v6, sizeof v6);
  return sizeof v6;
}

std::string Endpoint::toString() const {
  const std::string host = erizo::toString(ip);
  return (isIpv4(ip) ? host : "[" + host + "]") + ":" + std::to_string(port);
}

size_t PathHash::operator()(const Path& path) const {
  return std::hash<std::string_view>{}(asText(path.remote.ip)) + path.remote.port;
}

}  // namespace erizo
