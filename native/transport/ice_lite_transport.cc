#include "transport/ice_lite_transport.h"

#include <algorithm>
#include <tuple>

namespace erizo {

void IceLiteTransport::onMessage(Message& message) {
  const auto* check = message.as<IceCheckPassed>();
  if (check == nullptr || status_.failure) return;
  const Path& path = message.packet()->note<Path>();
  const Time now = message.packet()->arrival();

  if (selected_ == path) {
    rank_.priority = check->priority;
    rank_.useCandidate = rank_.useCandidate || check->useCandidate;
  } else if (outranksSelected(*check, now)) {
    selected_ = path;
    rank_ = *check;
  }
  highestNomination_ = std::max(highestNomination_, check->nomination);
  // Consent is for one path: checks from elsewhere do not keep media flowing to it.
  if (selected_ != path) return;
  lastCheck_ = now;
  status_.state = TransportState::kConnected;
}

bool IceLiteTransport::outranksSelected(const IceCheckPassed& check, Time now) const {
  if (!selected_ || now - std::max(lastCheck_, lastTraffic_) >= kDisconnectedAfter) return true;
  if (check.nomination != 0) return check.nomination > highestNomination_;
  // Firefox nominates every pair, so its last nomination need not be the one it uses.
  if (now - lastTraffic_ < kTrafficPrecedence) return false;
  return std::tie(check.useCandidate, check.priority) >
         std::tie(rank_.useCandidate, rank_.priority);
}

void IceLiteTransport::onAuthenticated(const Packet& packet) {
  lastTraffic_ = packet.arrival();
  if (const Path& path = packet.note<Path>(); selected_ != path) {
    selected_ = path;
    rank_ = {};
  }
}

void IceLiteTransport::tick(Time now) {
  if (status_.failure) return;
  if (!selected_) {
    if (now - lastCheck_ < kFirstCheckTimeout) return;
    status_ = {TransportState::kFailed,
               {{FailureCause::kNoIceCheck,
                 "No ICE check from the client reached the server's UDP port in 15 s"}}};
  } else if (const Duration silence = now - std::max(lastCheck_, lastTraffic_);
             silence >= kConsentTimeout) {
    // libnice sends no checks once it is connected, so authenticated traffic counts too. That
    // proves as much as a check does: it needs the keys, cannot be replayed, and has come over the
    // selected path.
    status_ = {
        TransportState::kFailed,
        {{FailureCause::kConsentExpired, "The client has sent no ICE check or media for 30 s"}}};
  } else {
    const bool silent = silence >= kDisconnectedAfter;
    status_.state = silent ? TransportState::kDisconnected : TransportState::kConnected;
  }
}

void IceLiteTransport::commit(size_t size) {
  if (selected_ && !status_.failure) sender_.commit(*selected_, size);
}

std::string IceLiteTransport::remoteAddress() const {
  return selected_ ? selected_->remote.toString() : "";
}

}  // namespace erizo
