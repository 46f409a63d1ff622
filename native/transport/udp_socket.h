#pragma once

#include <cstdint>

#include "runtime/file_descriptor.h"

namespace erizo {

// A non-blocking socket on every local address: IPv4 and IPv6, or IPv4 where the host has no IPv6.
class UdpSocket {
 public:
  // One socket carries every client, so the default of about 200 KB is a single keyframe burst.
  static constexpr int kWantedBufferSize = 8 * 1024 * 1024;

  // Port 0 picks a free one. Throws std::system_error.
  explicit UdpSocket(uint16_t port);

  int fd() const { return fd_.get(); }
  int family() const { return family_; }
  uint16_t port() const { return port_; }
  // In bytes, as the kernel granted them.
  int receiveBufferSize() const;
  int sendBufferSize() const;
  // The kernel knows of GSO. It may still refuse it for a given device.
  bool offersGso() const;

 private:
  FileDescriptor fd_;
  int family_ = 0;
  uint16_t port_ = 0;
};

}  // namespace erizo
