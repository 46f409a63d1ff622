#pragma once

#include "transport/loopback_socket.h"

namespace erizo {

inline Endpoint endpointAt(const char* ip, uint16_t port) {
  return {parseIpAddress(ip).value(), port, 0};
}

}  // namespace erizo
