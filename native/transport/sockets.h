#pragma once

#include <cstdint>

namespace erizo {

// A non-blocking socket for IPv4 and IPv6, or for IPv4 where the host has no IPv6.
int openSocket(int type);
int familyOf(int fd);
int setSocketOption(int fd, int level, int name, int value);
// On every local address. Returns the port, of which 0 picks a free one.
uint16_t bindSocket(int fd, uint16_t port, const char* protocol);
// How many descriptors clients' sockets may take. A quarter is left for the rest of the process.
uint64_t descriptorsForClients();

}  // namespace erizo
