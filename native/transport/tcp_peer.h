#pragma once

#include <vector>

#include "runtime/file_descriptor.h"
#include "transport/ice_transport.h"
#include "transport/tcp_framing.h"

namespace erizo {

// One accepted socket, and the frames that wait for it to have room.
class TcpPeer : Pinned {
 public:
  // Video may fill this much of the queue. The rest is kept for audio, RTCP, DTLS and STUN.
  static constexpr size_t kMaxVideoBacklog = size_t{48} * 1024;
  static constexpr size_t kMaxBacklog = size_t{64} * 1024;

  TcpPeer(int fd, const Path& path) : fd_(fd), path_(path) {}

  int fd() const { return fd_.get(); }
  const Path& path() const { return path_; }
  TcpDeframer& deframer() { return deframer_; }

  // Takes the whole datagram, or returns false and takes none of it.
  bool enqueue(Bytes datagram, Traffic traffic);
  // Writes what the socket takes. If it is broken, its next read says so.
  void flush();
  // The last flush left a backlog.
  bool blocked() const { return blocked_; }

 private:
  FileDescriptor fd_;
  Path path_;
  TcpDeframer deframer_;
  std::vector<uint8_t> backlog_;
  bool blocked_ = false;
};

}  // namespace erizo
