#pragma once

#include <algorithm>
#include <map>

#include "transport/path.h"

namespace erizo {

// Counts a set of sockets, so that it stays bounded and no one address takes all of it.
class SocketShare {
 public:
  SocketShare(size_t total, size_t perAddress) : total_(total), perAddress_(perAddress) {}

  bool full() const { return sockets_.size() >= total_; }
  bool fullFor(const IpAddress& address) const {
    const auto found = counts_.find(holderOf(address));
    return found != counts_.end() && found->second >= perAddress_;
  }
  bool contains(TcpSocketId id) const { return sockets_.contains(id); }
  // It must not be empty.
  TcpSocketId oldest() const { return sockets_.begin()->first; }

  void add(TcpSocketId id, const IpAddress& address) {
    ++counts_[sockets_[id] = holderOf(address)];
  }
  void remove(TcpSocketId id) {
    const auto socket = sockets_.extract(id);
    if (socket && --counts_[socket.mapped()] == 0) counts_.erase(socket.mapped());
  }

 private:
  // With IPv6, one host has a whole /64.
  static IpAddress holderOf(IpAddress address) {
    if (!isIpv4(address)) std::fill(address.begin() + 8, address.end(), 0);
    return address;
  }

  size_t total_;
  size_t perAddress_;
  std::map<TcpSocketId, IpAddress> sockets_;
  std::map<IpAddress, size_t> counts_;
};

}  // namespace erizo
