#pragma once

#include "transport/ice_lite_port.h"

namespace erizo {

// One connection's half of ICE-lite: which of the validated paths to send on, and for how long.
class IceLiteTransport final : public IceTransport {
 public:
  IceLiteTransport(Worker& worker, DatagramSender& sender)
      : sender_(sender), worker_(worker), lastCheck_(worker.now()) {}

  // A lite agent sends no checks. The client's own reveal its addresses.
  void addRemoteCandidate(const IceCandidate& /*candidate*/) override {}
  void endRemoteCandidates() override {}
  // Its checks tell of the restart.
  void restart(const IceCredentials& /*local*/, const IceCredentials& /*remote*/) override {}
  void onMessage(Message& message) override;
  void onAuthenticated(const Packet& packet) override;
  void tick(Time now) override;

  MutableBytes reserve() override { return sender_.reserve(); }
  void commit(size_t size, Traffic traffic) override;

  const TransportStatus& status() const override { return status_; }
  std::string remoteAddress() const override;
  bool usesTcp() const override { return selected_ && selected_->isTcp(); }

 private:
  // How long traffic on a path outweighs the nomination of another.
  static constexpr Duration kTrafficPrecedence = 3s;

  bool outranksSelected(const IceCheckPassed& check, const Path& path, Time now) const;
  void sendOverTcp(const Path& path, size_t size, Traffic traffic);

  DatagramSender& sender_;
  TransportStatus status_{TransportState::kChecking, {}};
  std::optional<Path> selected_;
  Worker& worker_;
  // The best check seen on the selected path.
  IceCheckPassed rank_;
  // The newest that the client has nominated in.
  uint32_t generation_ = 0;
  uint32_t highestNomination_ = 0;
  Time lastCheck_;
  Time lastTraffic_ = kLongAgo;
};

}  // namespace erizo
