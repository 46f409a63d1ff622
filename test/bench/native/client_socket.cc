#include "client_socket.h"

#include <linux/sock_diag.h>

#include <array>
#include <cstring>

namespace erizo::load {
namespace {

constexpr int kReceiveBufferSize = 2 * 1024 * 1024;
constexpr int kBatchSize = 16;

struct Batch : Pinned {
  struct Slot {
    alignas(64) std::array<uint8_t, 2048> data;
    alignas(cmsghdr) std::array<uint8_t, CMSG_SPACE(sizeof(timeval))> control;
    iovec vector;
  };

  Batch() {
    for (size_t index = 0; index < slots.size(); ++index) {
      Slot& slot = slots[index];
      slot.vector = {slot.data.data(), slot.data.size()};
      messages[index].msg_hdr = {.msg_iov = &slot.vector,
                                 .msg_iovlen = 1,
                                 .msg_control = slot.control.data(),
                                 .msg_controllen = slot.control.size()};
    }
  }

  Time arrivalOf(size_t index) const {
    timeval stamp{};
    std::memcpy(&stamp, &slots[index].control[CMSG_LEN(0)], sizeof stamp);
    return Time{std::chrono::seconds(stamp.tv_sec) + Duration(stamp.tv_usec) - wallClockLead};
  }

  std::array<Slot, kBatchSize> slots{};
  std::array<mmsghdr, kBatchSize> messages{};
  // The kernel stamps by the wall clock.
  Duration wallClockLead = std::chrono::duration_cast<Duration>(
      std::chrono::system_clock::now().time_since_epoch() - Time::clock::now().time_since_epoch());
};

void setOption(int fd, int name, int value) {
  checked(::setsockopt(fd, SOL_SOCKET, name, &value, sizeof value), "setsockopt");
}

}  // namespace

ClientSocket::ClientSocket(const IpAddress& address)
    : fd_(checked(::socket(AF_INET, SOCK_DGRAM | SOCK_NONBLOCK, 0), "socket")) {
  setOption(fd(), SO_RCVBUF, kReceiveBufferSize);
  setOption(fd(), SO_TIMESTAMP, 1);
  sockaddr_storage local{};
  const socklen_t size = Endpoint{address}.store(local, AF_INET);
  checked(::bind(fd(), reinterpret_cast<sockaddr*>(&local), size), "bind");
}

uint16_t ClientSocket::port() const {
  sockaddr_storage local{};
  socklen_t size = sizeof local;
  checked(::getsockname(fd(), reinterpret_cast<sockaddr*>(&local), &size), "getsockname");
  return Endpoint::from(local).port;
}

uint32_t ClientSocket::drops() const {
  std::array<uint32_t, SK_MEMINFO_VARS> figures{};
  socklen_t size = sizeof figures;
  checked(::getsockopt(fd(), SOL_SOCKET, SO_MEMINFO, figures.data(), &size), "getsockopt");
  return figures[SK_MEMINFO_DROPS];
}

void ClientSocket::connect(const Endpoint& server) {
  sockaddr_storage remote{};
  const socklen_t size = server.store(remote, AF_INET);
  checked(::connect(fd(), reinterpret_cast<sockaddr*>(&remote), size), "connect");
}

void ClientSocket::send(Bytes datagram) {
  const ssize_t sent = ::send(fd(), datagram.data(), datagram.size(), 0);
  // A port that the server has closed shows as loss, and then as failed checks.
  if (sent < 0 && errno != ECONNREFUSED) checked(-1, "send");
}

void ClientSocket::receive(const std::function<void(Bytes, Time)>& onDatagram) {
  static Batch batch;
  for (int count = kBatchSize; count == kBatchSize;) {
    count = ::recvmmsg(fd(), batch.messages.data(), kBatchSize, 0, nullptr);
    for (int index = 0; index < count; ++index) {
      onDatagram(Bytes(batch.slots[index].data).first(batch.messages[index].msg_len),
                 batch.arrivalOf(index));
    }
  }
}

}  // namespace erizo::load
