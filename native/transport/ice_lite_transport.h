#pragma once

#include "transport/ice_lite_port.h"

namespace erizo {

// One connection's half of ICE-lite: which of the validated paths to send on, and for how long.
class IceLiteTransport final : public IceTransport {
 public:
  static constexpr Duration kConsentTimeout = 30s;

  IceLiteTransport(DatagramSender& sender, Time now) : sender_(sender), lastCheck_(now) {}

  // A lite agent sends no checks. The client's own reveal its addresses.
  void addRemoteCandidate(const IceCandidate& /*candidate*/) override {}
  void endRemoteCandidates() override {}
  void onMessage(Message& message) override;
  void onAuthenticated(const Packet& packet) override;
  void tick(Time now) override;

  MutableBytes reserve() override { return sender_.reserve(); }
  void commit(size_t size) override;

  const TransportStatus& status() const override { return status_; }
  std::string remoteAddress() const override;

 private:
  // How long traffic on a path outweighs the nomination of another.
  static constexpr Duration kTrafficPrecedence = 3s;

  bool outranksSelected(const IceCheckPassed& check, Time now) const;

  DatagramSender& sender_;
  TransportStatus status_{TransportState::kChecking, {}};
  std::optional<Path> selected_;
  // The best check seen on the selected path.
  IceCheckPassed rank_;
  uint32_t highestNomination_ = 0;
  Time lastCheck_;
  Time lastTraffic_ = kLongAgo;
};

}  // namespace erizo
