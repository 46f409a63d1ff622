#include "transport/udp_sender.h"

#include <netinet/udp.h>

#include <cstring>

namespace erizo {
namespace {

// libsrtp reads packets as 32-bit words.
constexpr size_t kDatagramAlignment = 16;

template <class Value>
void appendControl(msghdr& header, int level, int type, const Value& value) {
  auto* part =
      reinterpret_cast<cmsghdr*>(static_cast<uint8_t*>(header.msg_control) + header.msg_controllen);
  part->cmsg_level = level;
  part->cmsg_type = type;
  part->cmsg_len = CMSG_LEN(sizeof value);
  std::memcpy(CMSG_DATA(part), &value, sizeof value);
  header.msg_controllen += CMSG_SPACE(sizeof value);
}

}  // namespace

UdpSender::UdpSender(Worker& worker, const UdpSocket& socket, bool gso, SendCall sendCall)
    : worker_(worker),
      socket_(socket),
      gsoFrom_(gso && socket.offersGso() ? kLongAgo : kNever),
      sendCall_(sendCall),
      flush_(worker.scheduler(), [this] { flush(); }),
      buffer_(kBufferSize) {}

MutableBytes UdpSender::reserve() {
  if (runCount_ == kMaxMessages || datagramCount_ == kMaxDatagrams ||
      bufferUsed_ + kMaxSize > kBufferSize) {
    flush();
  }
  return MutableBytes(buffer_).subspan(bufferUsed_, kMaxSize);
}

void UdpSender::commit(const Path& path, size_t size) {
  if (!continuesRun(path, size)) {
    Run& run = runs_[runCount_++];
    run.path = path;
    run.first = datagramCount_;
    run.count = 0;
    run.bytes = 0;
  }
  Run& run = runs_[runCount_ - 1];
  ++run.count;
  run.bytes += size;
  datagrams_[datagramCount_++] = {&buffer_[bufferUsed_], size};
  bufferUsed_ += roundUp(size, kDatagramAlignment);
  flush_.request();
}

// The kernel cuts a GSO message into equal segments, of which only the last may be shorter.
bool UdpSender::continuesRun(const Path& path, size_t size) const {
  if (runCount_ == 0 || worker_.now() < gsoFrom_) return false;
  const Run& run = runs_[runCount_ - 1];
  const size_t segmentSize = datagrams_[run.first].iov_len;
  return size <= segmentSize && segmentSize <= kMaxSegmentSize &&
         run.bytes == run.count * segmentSize && run.count < kMaxSegments &&
         run.bytes + size <= kMaxGsoBytes && run.path == path;
}

void UdpSender::flush() {
  for (size_t index = 0; index < runCount_; ++index) {
    describe(runs_[index], messages_[index].msg_hdr);
  }
  for (size_t index = 0; index < runCount_;) {
    const size_t sent = send(std::span(messages_).subspan(index, runCount_ - index));
    if (sent == 0) recover(runs_[index++], errno);
    index += sent;
  }
  runCount_ = 0;
  datagramCount_ = 0;
  bufferUsed_ = 0;
}

void UdpSender::describe(Run& run, msghdr& header) {
  header.msg_name = &run.destination;
  header.msg_namelen = run.path.remote.store(run.destination, socket_.family());
  header.msg_iov = &datagrams_[run.first];
  header.msg_iovlen = run.count;
  header.msg_control = run.control.data();
  header.msg_controllen = 0;
  if (isIpv4(run.path.remote.ip)) {
    appendControl(header, IPPROTO_IP, IP_PKTINFO, in_pktinfo{0, toIpv4(run.path.local), {}});
  } else {
    appendControl(header, IPPROTO_IPV6, IPV6_PKTINFO, in6_pktinfo{toIpv6(run.path.local), 0});
  }
  if (run.count > 1) {
    appendControl(header, SOL_UDP, UDP_SEGMENT,
                  static_cast<uint16_t>(datagrams_[run.first].iov_len));
  }
}

size_t UdpSender::send(std::span<mmsghdr> messages) {
  Counters& counters = worker_.counters();
  counters.add(Counter::kSendCalls);
  const int sent = sendCall_(socket_.fd(), messages.data(), messages.size(), 0);
  if (sent <= 0) return 0;
  counters.add(Counter::kSendMessages, sent);
  for (const mmsghdr& message : messages.first(sent)) {
    const size_t count = message.msg_hdr.msg_iovlen;
    counters.add(Counter::kDatagramsSent, count);
    counters.add(Counter::kBytesSent, message.msg_len);
    if (count > 1) {
      counters.add(Counter::kGsoDatagrams, count);
      refusalsInARow_ = 0;
    }
  }
  return sent;
}

void UdpSender::recover(const Run& run, int error) {
  // EIO is a device that cannot do GSO at all. The others can be just this client's small MTU.
  const bool gsoRefused = run.count > 1 && (error == EIO || error == EINVAL || error == EMSGSIZE);
  if (!gsoRefused) {
    worker_.counters().add(Counter::kDroppedSendFailed, run.count);
    return;
  }
  worker_.counters().add(Counter::kGsoRefusals);
  if (error == EIO || ++refusalsInARow_ >= kMaxRefusalsInARow) {
    gsoFrom_ = worker_.now() + kGsoPause;
    refusalsInARow_ = 0;
  }
  for (size_t index = run.first; index < run.first + run.count; ++index) {
    Run single{.path = run.path, .first = index, .count = 1};
    mmsghdr message{};
    describe(single, message.msg_hdr);
    if (send({&message, 1}) == 0) worker_.counters().add(Counter::kDroppedSendFailed);
  }
}

}  // namespace erizo
