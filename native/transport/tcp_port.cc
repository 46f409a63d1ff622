#include "transport/tcp_port.h"

namespace erizo {
namespace {

// Among the epoll set's ids, the one that no accepted socket has.
constexpr TcpSocketId kListenerId = kOverUdp;
// No STUN, DTLS or SRTP packet is shorter. Each frame costs a Worker about the same, and one read
// could hold ten thousand of one byte.
constexpr size_t kMinFrameSize = 12;

SocketShare shareOfDescriptors() {
  const size_t total = std::min<uint64_t>(TcpPort::kMaxSockets, descriptorsForClients());
  return {total, total / 4};
}

IpAddress localAddressOf(int fd) {
  sockaddr_storage address{};
  socklen_t length = sizeof address;
  getsockname(fd, reinterpret_cast<sockaddr*>(&address), &length);
  return Endpoint::from(address).ip;
}

}  // namespace

TcpPort::TcpPort(Worker& worker, ObjectId id, std::shared_ptr<const TcpListener> listener,
                 IceLitePort& ice)
    : Actor(worker, id),
      listener_(std::move(listener)),
      ice_(ice),
      epoll_(checked(epoll_create1(EPOLL_CLOEXEC), "epoll_create1")),
      all_(shareOfDescriptors()),
      flush_(worker.scheduler(), [this] { flushAll(); }),
      sweep_(worker.scheduler(), [this] { sweep(); }) {
  unflushed_.reserve(kMaxSockets);
  checked(watch(EPOLL_CTL_ADD, listener_->fd(), kListenerId, EPOLLIN) ? 0 : -1, "epoll_ctl");
  worker.poller().watch(epoll_.get(), [this] { poll(); });
}

void TcpPort::onMessage(Message& message) {
  if (const auto* order = message.as<SendOverTcp>()) {
    send(order->socket, message.packet()->bytes(), order->traffic);
  }
}

void TcpPort::commit(const Path& path, size_t size) {
  send(path.socket, Bytes(reply_).first(size), Traffic::kEssential);
}

// Those that a turn does not reach come first in the next, which their being ready brings about.
void TcpPort::poll() {
  if (unserved_.empty()) {
    const int ready = epoll_wait(epoll_.get(), events_.data(), kEventsPerTurn, 0);
    unserved_ = std::span(events_).first(std::max(ready, 0));
  }
  framesThisTurn_ = 0;
  while (!unserved_.empty() && framesThisTurn_ < kFramesPerTurn) {
    const epoll_event event = unserved_.front();
    unserved_ = unserved_.subspan(1);
    const TcpSocketId id = event.data.u64;
    if (id == kListenerId) accept();
    const auto found = sockets_.find(id);
    if (found == sockets_.end()) continue;
    if ((event.events & EPOLLOUT) != 0) flush(found->second);
    if (event.events != EPOLLOUT && !read(found->second)) close(id);
  }
}

void TcpPort::accept() {
  if (!sweep_.running()) sweep_.startAt(worker().now() + kSweepInterval);
  for (size_t count = 0; count < kEventsPerTurn; ++count) {
    sockaddr_storage address{};
    socklen_t length = sizeof address;
    const int fd = accept4(listener_->fd(), reinterpret_cast<sockaddr*>(&address), &length,
                           SOCK_NONBLOCK | SOCK_CLOEXEC);
    if (fd >= 0) {
      admit(fd, Endpoint::from(address));
      continue;
    }
    // Out of descriptors or memory, it would stay readable. It rests until the next sweep.
    if (errno != EAGAIN && errno != ECONNABORTED) {
      watch(EPOLL_CTL_MOD, listener_->fd(), kListenerId, 0);
    }
    return;
  }
}

void TcpPort::admit(int fd, const Endpoint& remote) {
  const TcpSocketId id = ++lastId_;
  sockets_.try_emplace(id, fd, Path{remote, localAddressOf(fd), id},
                       worker().now() + kPendingTimeout);
  if (pending_.fullFor(remote.ip) || all_.fullFor(remote.ip) || all_.full() ||
      !watch(EPOLL_CTL_ADD, fd, id, EPOLLIN)) {
    worker().counters().add(Counter::kTcpRefusals);
    sockets_.erase(id);
    return;
  }
  // A real client sends its check at once, so silent sockets cannot keep it out.
  if (pending_.full()) {
    worker().counters().add(Counter::kTcpRefusals);
    close(pending_.oldest());
  }
  all_.add(id, remote.ip);
  pending_.add(id, remote.ip);
}

bool TcpPort::read(Socket& socket) {
  const Path& path = socket.peer.path();
  const bool wasPending = pending_.contains(path.socket);
  const ssize_t size =
      recv(socket.peer.fd(), input_.data(), wasPending ? kMaxPendingBytes : input_.size(), 0);
  if (size <= 0) return size < 0 && (errno == EAGAIN || errno == EINTR);

  Counters& counters = worker().counters();
  bool hadRunt = false;
  const size_t oversized = socket.peer.deframer().read(Bytes(input_).first(size), [&](Bytes frame) {
    ++framesThisTurn_;
    hadRunt = hadRunt || frame.size() < kMinFrameSize;
    if (hadRunt) return;
    counters.add(Counter::kDatagramsReceived);
    counters.add(Counter::kBytesReceived, frame.size());
    if (PacketRef packet = worker().packets().copyOf(frame, worker().now())) {
      packet->setNote(path);
      ice_.receive(std::move(packet), *this);
    } else {
      counters.add(Counter::kDroppedNoBuffer);
    }
  });
  counters.add(Counter::kDroppedOversized, oversized);
  if (hadRunt) return false;

  if (ice_.hasPassed(path)) {
    pending_.remove(path.socket);
    socket.deadline = worker().now() + kIdleTimeout;
    return true;
  }
  socket.bytesRead += size;
  return socket.bytesRead < kMaxPendingBytes;
}

void TcpPort::send(TcpSocketId id, Bytes datagram, Traffic traffic) {
  Counters& counters = worker().counters();
  const auto found = sockets_.find(id);
  if (found == sockets_.end()) {
    counters.add(Counter::kDroppedSendFailed);
    return;
  }
  Socket& socket = found->second;
  if (socket.peer.enqueue(datagram, traffic)) {
    counters.add(Counter::kDatagramsSent);
    counters.add(Counter::kBytesSent, datagram.size());
  } else {
    counters.add(Counter::kDroppedTcpFull);
  }
  if (socket.awaitsRoom || std::exchange(socket.awaitsFlush, true)) return;
  unflushed_.push_back(id);
  flush_.request();
}

void TcpPort::flushAll() {
  for (const TcpSocketId id : unflushed_) {
    if (const auto found = sockets_.find(id); found != sockets_.end()) flush(found->second);
  }
  unflushed_.clear();
}

void TcpPort::flush(Socket& socket) {
  socket.awaitsFlush = false;
  socket.peer.flush();
  const bool blocked = socket.peer.blocked();
  if (blocked == socket.awaitsRoom) return;
  const uint32_t events = blocked ? EPOLLIN | EPOLLOUT : EPOLLIN;
  if (watch(EPOLL_CTL_MOD, socket.peer.fd(), socket.peer.path().socket, events)) {
    socket.awaitsRoom = blocked;
  }
}

// A closed connection's socket waits for this, which gives its last datagrams time to leave.
void TcpPort::sweep() {
  watch(EPOLL_CTL_MOD, listener_->fd(), kListenerId, EPOLLIN);
  for (auto next = sockets_.begin(); next != sockets_.end();) {
    const auto& [id, socket] = *next++;
    const bool isWanted = pending_.contains(id) || ice_.hasPassed(socket.peer.path());
    if (!isWanted || worker().now() >= socket.deadline) close(id);
  }
  if (!sockets_.empty()) sweep_.startAt(worker().now() + kSweepInterval);
}

void TcpPort::close(TcpSocketId id) {
  const auto socket = sockets_.extract(id);
  ice_.forget(socket.mapped().peer.path());
  pending_.remove(id);
  all_.remove(id);
}

bool TcpPort::watch(int operation, int fd, TcpSocketId id, uint32_t events) {
  epoll_event event{.events = events, .data = {.u64 = id}};
  return epoll_ctl(epoll_.get(), operation, fd, &event) == 0;
}

}  // namespace erizo
