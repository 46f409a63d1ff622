#pragma once

#include <sys/epoll.h>

#include <limits>
#include <memory>
#include <span>
#include <unordered_map>

#include "transport/ice_lite_port.h"
#include "transport/socket_share.h"
#include "transport/tcp_listener.h"
#include "transport/tcp_peer.h"

namespace erizo {

// To the TcpPort, with a packet: a datagram for one of its sockets.
struct SendOverTcp {
  TcpSocketId socket;
  Traffic traffic;
};

// Passive ICE-TCP (RFC 6544), on the Worker of the IceLitePort, to which each socket is one more
// path. A socket is pending until a check has passed on it.
class TcpPort final : public Actor, DatagramSender {
 public:
  static constexpr ActorRef kRef{std::numeric_limits<ObjectId>::max(), 0};

  static constexpr size_t kMaxSockets = 4096;
  static constexpr size_t kMaxPending = 512;
  static constexpr size_t kMaxPendingPerAddress = 64;
  static constexpr size_t kMaxPendingBytes = 4096;
  // As for UDP. The read that reaches it is the last of its turn.
  static constexpr size_t kFramesPerTurn = 1024;
  static constexpr Duration kPendingTimeout = 10s;
  // Longer than consent lasts, and than Chromium waits between checks of a spare path.
  static constexpr Duration kIdleTimeout = 35s;

  TcpPort(Worker& worker, ObjectId id, std::shared_ptr<const TcpListener> listener,
          IceLitePort& ice);

  void onMessage(Message& message) override;

 private:
  static constexpr Duration kSweepInterval = 1s;
  static constexpr size_t kEventsPerTurn = 64;

  struct Socket {
    Socket(int fd, const Path& path, Time until) : peer(fd, path), deadline(until) {}

    TcpPeer peer;
    Time deadline;
    size_t bytesRead = 0;
    bool awaitsFlush = false;
    bool awaitsRoom = false;
  };

  MutableBytes reserve() override { return reply_; }
  void commit(const Path& path, size_t size) override;

  void poll();
  void accept();
  void admit(int fd, const Endpoint& remote);
  // Returns false if the socket must be closed.
  bool read(Socket& socket);
  void send(TcpSocketId id, Bytes datagram, Traffic traffic);
  void flushAll();
  void flush(Socket& socket);
  void sweep();
  void close(TcpSocketId id);
  bool watch(int operation, int fd, TcpSocketId id, uint32_t events);

  std::shared_ptr<const TcpListener> listener_;
  IceLitePort& ice_;
  // Of its own, so that a turn spends only so long on TCP, however many sockets are ready.
  FileDescriptor epoll_;
  std::array<epoll_event, kEventsPerTurn> events_{};
  std::span<const epoll_event> unserved_;
  size_t framesThisTurn_ = 0;
  SocketShare all_;
  SocketShare pending_{kMaxPending, kMaxPendingPerAddress};
  TcpSocketId lastId_ = kOverUdp;
  std::unordered_map<TcpSocketId, Socket> sockets_;
  std::vector<TcpSocketId> unflushed_;
  Deferred flush_;
  Timer sweep_;
  std::array<uint8_t, size_t{32} * 1024> input_{};
  alignas(16) std::array<uint8_t, kMaxSize> reply_{};
};

}  // namespace erizo
