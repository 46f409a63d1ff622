#include "transport/sockets.h"

#include <sys/resource.h>

#include <string>

#include "runtime/file_descriptor.h"
#include "transport/path.h"

namespace erizo {

int openSocket(int type) {
  type |= SOCK_NONBLOCK | SOCK_CLOEXEC;
  const int fd = socket(AF_INET6, type, 0);
  return fd >= 0 ? fd : checked(socket(AF_INET, type, 0), "socket");
}

int familyOf(int fd) {
  int family = 0;
  socklen_t length = sizeof family;
  checked(getsockopt(fd, SOL_SOCKET, SO_DOMAIN, &family, &length), "getsockopt");
  return family;
}

int setSocketOption(int fd, int level, int name, int value) {
  return setsockopt(fd, level, name, &value, sizeof value);
}

uint16_t bindSocket(int fd, uint16_t port, const char* protocol) {
  const int family = familyOf(fd);
  if (family == AF_INET6) checked(setSocketOption(fd, IPPROTO_IPV6, IPV6_V6ONLY, 0), "IPV6_V6ONLY");
  sockaddr_storage address{};
  socklen_t length = Endpoint{.port = port}.store(address, family);
  const std::string action =
      std::string("Cannot bind ") + protocol + " port " + std::to_string(port);
  checked(bind(fd, reinterpret_cast<sockaddr*>(&address), length), action.c_str());
  checked(getsockname(fd, reinterpret_cast<sockaddr*>(&address), &length), "getsockname");
  return Endpoint::from(address).port;
}

uint64_t descriptorsForClients() {
  rlimit limit{};
  checked(getrlimit(RLIMIT_NOFILE, &limit), "getrlimit");
  return limit.rlim_cur / 4 * 3;
}

}  // namespace erizo
