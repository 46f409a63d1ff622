#include "transport/tcp_peer.h"

namespace erizo {

bool TcpPeer::enqueue(Bytes datagram, Traffic traffic) {
  const size_t limit = traffic == Traffic::kVideo ? kMaxVideoBacklog : kMaxBacklog;
  const auto fits = [&] { return backlog_.size() + kTcpLengthSize + datagram.size() <= limit; };
  // One turn can bring more than the queue holds, for a client that is quick enough to take it.
  if (!fits() && !blocked_) flush();
  if (!fits()) return false;

  backlog_.reserve(kMaxBacklog);
  const size_t start = backlog_.size();
  backlog_.resize(start + kTcpLengthSize);
  write16(backlog_, start, static_cast<uint16_t>(datagram.size()));
  backlog_.insert(backlog_.end(), datagram.begin(), datagram.end());
  return true;
}

void TcpPeer::flush() {
  if (backlog_.empty()) return;
  const ssize_t written = send(fd(), backlog_.data(), backlog_.size(), MSG_NOSIGNAL);
  if (written > 0) backlog_.erase(backlog_.begin(), backlog_.begin() + written);
  blocked_ = !backlog_.empty();
}

}  // namespace erizo
