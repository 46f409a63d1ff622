#include "transport/udp_receiver.h"

#include <algorithm>
#include <cstring>
#include <optional>

#include "runtime/worker_pool.h"

namespace erizo {
namespace {

template <class Value>
std::optional<Value> findControl(msghdr& header, int level, int type) {
  for (cmsghdr* part = CMSG_FIRSTHDR(&header); part != nullptr; part = CMSG_NXTHDR(&header, part)) {
    if (part->cmsg_level != level || part->cmsg_type != type) continue;
    Value value{};
    std::memcpy(&value, CMSG_DATA(part), sizeof value);
    return value;
  }
  return std::nullopt;
}

IpAddress destinationOf(msghdr& header) {
  if (const auto info = findControl<in6_pktinfo>(header, IPPROTO_IPV6, IPV6_PKTINFO)) {
    return toIpAddress(info->ipi6_addr);
  }
  const auto info = findControl<in_pktinfo>(header, IPPROTO_IP, IP_PKTINFO);
  return info ? toIpAddress(info->ipi_addr) : IpAddress{};
}

}  // namespace

UdpReceiver::UdpReceiver(Worker& worker, const UdpSocket& socket, DatagramPort::Receiver receiver,
                         ReadSchedule schedule)
    : worker_(worker),
      socket_(socket),
      receiver_(std::move(receiver)),
      schedule_(schedule),
      nextRead_(worker.scheduler(), [this] { read(); }) {
  for (size_t index = 0; index < kBatchSize; ++index) {
    slots_[index].packet = worker_.packets().acquire();
    if (!slots_[index].packet) throw std::bad_alloc();
    arm(index);
  }
  worker_.poller().watch(socket_.fd(), [this] { read(); });
}

void UdpReceiver::read() {
  // Should a datagram's handler throw, the socket is still read again.
  if (paused_) nextRead_.startAt(worker_.now() + ReadSchedule::kInterval);
  ReadSchedule::Read result{.drained = false};
  for (size_t batch = 0; batch < kBatchesPerTurn && !result.drained; ++batch) {
    const size_t count = readBatch();
    result = {result.datagrams + count, count < kBatchSize};
  }
  const std::optional<Time> next = schedule_.after(result, worker_.now());
  if (next && !paused_) worker_.poller().pause(socket_.fd());
  if (!next && paused_) worker_.poller().resume(socket_.fd());
  paused_ = next.has_value();
  if (next) {
    nextRead_.startAt(*next);
  } else {
    nextRead_.stop();
  }
}

size_t UdpReceiver::readBatch() {
  const int result = recvmmsg(socket_.fd(), headers_.data(), kBatchSize, 0, nullptr);
  if (result <= 0) return 0;
  const auto count = static_cast<size_t>(result);
  readAt_ = readClock();
  wallClockAtRead_ =
      std::chrono::duration_cast<Duration>(std::chrono::system_clock::now().time_since_epoch());
  worker_.counters().add(Counter::kReceiveCalls);
  worker_.counters().add(Counter::kDatagramsReceived, count);
  if (const auto drops =
          findControl<uint32_t>(headers_[count - 1].msg_hdr, SOL_SOCKET, SO_RXQ_OVFL)) {
    worker_.counters().add(Counter::kDroppedKernelBuffer,
                           *drops - std::exchange(kernelDrops_, *drops));
  }
  for (size_t index = 0; index < count; ++index) take(index);
  return count;
}

void UdpReceiver::arm(size_t index) {
  Slot& slot = slots_[index];
  slot.data = {slot.packet->buffer().data(), Packet::kCapacity};
  msghdr& header = headers_[index].msg_hdr;
  header.msg_name = &slot.source;
  header.msg_namelen = sizeof slot.source;
  header.msg_iov = &slot.data;
  header.msg_iovlen = 1;
  header.msg_control = slot.control.data();
  header.msg_controllen = slot.control.size();
}

// The kernel's time, or publishers would take a busy Worker for a congested network. It is on the
// wall clock, which can be set.
Time UdpReceiver::arrivalOf(msghdr& header) const {
  const auto stamp = findControl<timespec>(header, SOL_SOCKET, SCM_TIMESTAMPNS);
  if (!stamp) return readAt_;
  const Duration waited = wallClockAtRead_ - stamp->tv_sec * 1s - Duration(stamp->tv_nsec / 1000);
  return readAt_ - std::clamp<Duration>(waited, 0s, 1s);
}

void UdpReceiver::take(size_t index) {
  Slot& slot = slots_[index];
  msghdr& header = headers_[index].msg_hdr;
  worker_.counters().add(Counter::kBytesReceived, headers_[index].msg_len);
  // A slot keeps its packet until it has another, so the socket can always be drained.
  PacketRef packet;
  if ((header.msg_flags & MSG_TRUNC) != 0) {
    worker_.counters().add(Counter::kDroppedOversized);
  } else if (PacketRef spare = worker_.packets().acquire()) {
    packet = std::exchange(slot.packet, std::move(spare));
    packet->resize(headers_[index].msg_len);
    packet->setArrival(arrivalOf(header));
    packet->setNote(Path{Endpoint::from(slot.source), destinationOf(header)});
  } else {
    worker_.counters().add(Counter::kDroppedNoBuffer);
  }
  arm(index);
  if (packet) receiver_(std::move(packet));
}

}  // namespace erizo
