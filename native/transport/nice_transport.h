#pragma once

#include "transport/datagram_port.h"
#include "transport/nice_session.h"

namespace erizo {

// The Worker's half of a full ICE agent. It starts the session on its loop, and closes it there.
class NiceTransport final : public IceTransport, Pinned {
 public:
  NiceTransport(Worker& worker, NiceLoop& loop, std::shared_ptr<NiceSession> session);
  ~NiceTransport() override;

  void addRemoteCandidate(const IceCandidate& candidate) override;
  void endRemoteCandidates() override;
  void restart(const IceCredentials& local, const IceCredentials& remote) override;
  void onMessage(Message& message) override;
  void onAuthenticated(const Packet& packet) override { lastTraffic_ = packet.arrival(); }
  void tick(Time now) override;

  MutableBytes reserve() override { return buffer_; }
  void commit(size_t size, Traffic traffic) override;

  const TransportStatus& status() const override { return status_; }
  std::string remoteAddress() const override { return remote_ ? remote_->toString() : ""; }
  bool usesTcp() const override { return false; }

 private:
  static constexpr size_t kMaxHeld = 8;

  void onSelected(const Endpoint& remote);
  void onFailed(NiceFailed::Reason reason);
  void fail(FailureCause cause, std::string detail);
  void send(Bytes datagram);

  Worker& worker_;
  NiceLoop& loop_;
  std::shared_ptr<NiceSession> session_;
  TransportStatus status_{TransportState::kChecking, {}};
  std::optional<Endpoint> remote_;
  const Time start_;
  // From a restart until its pair is selected.
  bool restarting_ = false;
  Time lastTraffic_ = kLongAgo;
  // A client starts DTLS before it nominates a pair. Losing the reply would cost a second.
  std::vector<std::vector<uint8_t>> held_;
  alignas(16) std::array<uint8_t, DatagramSender::kMaxSize> buffer_{};
};

}  // namespace erizo
