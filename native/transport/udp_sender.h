#pragma once

#include <array>
#include <vector>

#include "transport/datagram_port.h"
#include "transport/udp_socket.h"

namespace erizo {

// Collects a Worker's datagrams and sends them with one sendmmsg at the end of its turn. A run of
// equal datagrams to one client becomes a single GSO message.
class UdpSender final : public DatagramSender, Pinned {
 public:
  using SendCall = int (*)(int fd, mmsghdr* messages, unsigned count, int flags);

  UdpSender(Worker& worker, const UdpSocket& socket, bool gso, SendCall sendCall = ::sendmmsg);

  MutableBytes reserve() override;
  void commit(const Path& path, size_t size) override;

 private:
  static constexpr size_t kMaxMessages = 64;
  static constexpr size_t kMaxDatagrams = 256;
  // Small enough to stay in the cache between encryption and the kernel's copy.
  static constexpr size_t kBufferSize = size_t{72} * 1024;
  static constexpr size_t kMaxSegments = 64;
  static constexpr size_t kMaxGsoBytes = 65'000;
  // Larger datagrams go singly, and can be fragmented: the kernel refuses a segment above the MTU.
  static constexpr size_t kMaxSegmentSize = 1350;
  static constexpr int kMaxRefusalsInARow = 16;
  static constexpr Duration kGsoPause = 10s;

  // Datagrams that leave as one message.
  struct Run {
    Path path;
    size_t first = 0;
    size_t count = 0;
    size_t bytes = 0;
    sockaddr_storage destination{};
    alignas(cmsghdr) std::array<uint8_t, CMSG_SPACE(sizeof(in6_pktinfo)) +
                                             CMSG_SPACE(sizeof(uint16_t))> control{};
  };

  bool continuesRun(const Path& path, size_t size) const;
  void flush();
  void describe(Run& run, msghdr& header);
  // Returns how many messages the kernel took; errno says why, if none.
  size_t send(std::span<mmsghdr> messages);
  void recover(const Run& run, int error);

  Worker& worker_;
  const UdpSocket& socket_;
  // kNever when GSO is off.
  Time gsoFrom_;
  int refusalsInARow_ = 0;
  SendCall sendCall_;
  Deferred flush_;

  std::vector<uint8_t> buffer_;
  size_t bufferUsed_ = 0;
  std::array<iovec, kMaxDatagrams> datagrams_{};
  size_t datagramCount_ = 0;
  std::array<Run, kMaxMessages> runs_;
  std::array<mmsghdr, kMaxMessages> messages_{};
  size_t runCount_ = 0;
};

}  // namespace erizo
