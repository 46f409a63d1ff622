#include "transport/ice_lite_transport.h"

#include <algorithm>
#include <tuple>

#include "transport/tcp_port.h"

namespace erizo {

void IceLiteTransport::onMessage(Message& message) {
  const auto* check = message.as<IceCheckPassed>();
  if (check == nullptr || status_.failure) return;
  const Path& path = message.packet()->note<Path>();
  const Time now = message.packet()->arrival();

  if (check->useCandidate && check->generation > generation_) {
    generation_ = check->generation;
    highestNomination_ = 0;
    selected_ = path;
    rank_ = *check;
  } else if (selected_ == path) {
    rank_.priority = check->priority;
    rank_.useCandidate = rank_.useCandidate || check->useCandidate;
  } else if (outranksSelected(*check, path, now)) {
    selected_ = path;
    rank_ = *check;
  }
  if (check->generation == generation_) {
    highestNomination_ = std::max(highestNomination_, check->nomination);
  }
  // Consent is for one path: checks from elsewhere do not keep media flowing to it.
  if (selected_ != path) return;
  lastCheck_ = now;
  status_.state = TransportState::kConnected;
}

bool IceLiteTransport::outranksSelected(const IceCheckPassed& check, const Path& path,
                                        Time now) const {
  if (!selected_ || now - std::max(lastCheck_, lastTraffic_) >= kDisconnectedAfter) return true;
  if (check.generation != generation_) return false;
  if (check.nomination != 0) return check.nomination > highestNomination_;
  // Firefox nominates every pair, so its last nomination need not be the one it uses.
  if (now - lastTraffic_ < kTrafficPrecedence) return false;
  return std::tuple(check.useCandidate, !path.isTcp(), check.priority) >
         std::tuple(rank_.useCandidate, !usesTcp(), rank_.priority);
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
                 "No ICE check from the client reached the server's media port in 15 s"}}};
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

void IceLiteTransport::commit(size_t size, Traffic traffic) {
  if (!selected_ || status_.failure) return;
  if (selected_->isTcp()) [[unlikely]] {
    sendOverTcp(*selected_, size, traffic);
  } else {
    sender_.commit(*selected_, size);
  }
}

// The datagram lies in the UDP sender's room, which stays the same until that commits.
void IceLiteTransport::sendOverTcp(const Path& path, size_t size, Traffic traffic) {
  PacketRef packet = worker_.packets().copyOf(sender_.reserve().first(size), worker_.now());
  if (!packet) {
    worker_.counters().add(size > Packet::kCapacity ? Counter::kDroppedOversized
                                                    : Counter::kDroppedNoBuffer);
    return;
  }
  packet->setExpendable(traffic == Traffic::kVideo);
  worker_.send(TcpPort::kRef, SendOverTcp{path.socket, traffic}, std::move(packet));
}

std::string IceLiteTransport::remoteAddress() const {
  return selected_ ? selected_->remote.toString() : "";
}

}  // namespace erizo
