#include "transport/dtls_transport.h"

#include <algorithm>

#include "rtp/rtp_header.h"
#include "runtime/prefetch.h"
#include "transport/dtls_framing.h"

namespace erizo {
namespace {

// RFC 7983.
bool isDtls(Bytes datagram) { return !datagram.empty() && datagram[0] >= 20 && datagram[0] <= 63; }
bool isSrtp(Bytes datagram) { return !datagram.empty() && datagram[0] >> 6 == 2; }

}  // namespace

DtlsTransport::DtlsTransport(Worker& worker, Listener& listener, std::unique_ptr<IceTransport> ice,
                             const DtlsContext& context, const DtlsParameters& parameters)
    : worker_(worker),
      listener_(listener),
      ice_(std::move(ice)),
      dtls_(context, parameters.role, parameters.remoteFingerprints,
            [this](Bytes datagram) { sendDtls(datagram); }),
      peer_(parameters.peer) {}

void DtlsTransport::onMessage(Message& message) {
  if (message.as<DatagramReceived>() != nullptr) {
    onDatagram(std::move(message.packet()));
    return;
  }
  ice_->onMessage(message);
  advance();
}

void DtlsTransport::tick() {
  if (status_.failure) return;
  ice_->tick(worker_.now());
  if (handshakeStart_ && !srtp_) dtls_.retransmitIfDue();
  advance();
}

void DtlsTransport::close() {
  if (writable()) dtls_.close();
}

void DtlsTransport::sendRtcp(Bytes compound) {
  if (!writable()) return;
  const MutableBytes buffer = ice_->reserve();
  std::ranges::copy(compound, buffer.begin());
  commit(srtp_->protectRtcp(buffer, compound.size()), Traffic::kEssential);
}

void DtlsTransport::retire(uint32_t ssrc) {
  if (srtp_) srtp_->forgetOutgoing(ssrc);
}

void DtlsTransport::prefetchFor(uint32_t ssrc, size_t depth) const {
  if (depth == 0) {
    prefetch(ice_.get(), 128);
    prefetch(srtp_.get(), 32);
  } else if (srtp_) {
    srtp_->prefetchFor(ssrc, depth - 1);
  }
}

void DtlsTransport::onDatagram(PacketRef packet) {
  const Bytes datagram = packet->bytes();
  if (status_.failure || (isSrtp(datagram) && !srtp_)) {
    worker_.counters().add(Counter::kDroppedNotConnected);
  } else if (isSrtp(datagram)) {
    onSrtp(std::move(packet));
  } else if (isWellFormedDtls(datagram)) {
    // Until there are keys, the handshake is the only sign of which path the client uses.
    if (!srtp_) ice_->onAuthenticated(*packet);
    dtls_.receive(datagram);
    advance();
  } else {
    worker_.counters().add(isDtls(datagram) ? Counter::kDroppedBadDtls
                                            : Counter::kDroppedUnknownType);
  }
}

void DtlsTransport::onSrtp(PacketRef packet) {
  const bool rtcp = isRtcp(packet->bytes());
  const auto size =
      rtcp ? srtp_->unprotectRtcp(packet->bytes()) : srtp_->unprotectRtp(packet->bytes());
  if (!size) {
    worker_.counters().add(Counter::kDroppedBadSrtp);
    return;
  }
  packet->resize(*size);
  ice_->onAuthenticated(*packet);
  if (rtcp) {
    listener_.onRtcp(*packet);
  } else {
    listener_.onRtp(std::move(packet));
  }
}

void DtlsTransport::sendDtls(Bytes datagram) {
  const MutableBytes buffer = ice_->reserve();
  if (datagram.size() > buffer.size()) {
    worker_.counters().add(Counter::kDroppedOversized);
    return;
  }
  std::ranges::copy(datagram, buffer.begin());
  ice_->commit(datagram.size(), Traffic::kEssential);
}

void DtlsTransport::commit(std::optional<size_t> protectedSize, Traffic traffic) {
  if (protectedSize) {
    ice_->commit(*protectedSize, traffic);
  } else {
    worker_.counters().add(Counter::kDroppedProtectFailed);
  }
}

void DtlsTransport::advance() {
  if (status_.failure) return;
  if (!handshakeStart_ && ice_->status().state == TransportState::kConnected) {
    handshakeStart_ = worker_.now();
    dtls_.start();
  }
  if (!srtp_ && dtls_.state() == DtlsState::kConnected) {
    srtp_ = std::make_unique<SrtpSession>(dtls_.srtpKeys(), peer_ == Peer::kEngine
                                                                ? SrtpSession::kMaxLinkSsrcs
                                                                : SrtpSession::kMaxIncomingSsrcs);
    worker_.counters().add(Counter::kDtlsHandshakes);
  }
  if (TransportStatus status = currentStatus(); status.state != status_.state) {
    status_ = std::move(status);
    listener_.onTransportStatus(status_);
  }
}

TransportStatus DtlsTransport::currentStatus() const {
  if (dtls_.state() == DtlsState::kFailed) {
    return {TransportState::kFailed, {{FailureCause::kDtls, dtls_.failure()}}};
  }
  if (dtls_.state() == DtlsState::kClosed) {
    return {TransportState::kClosed,
            {{FailureCause::kClosedByPeer, "The client closed the connection"}}};
  }
  if (srtp_ || !handshakeStart_) return ice_->status();
  if (worker_.now() - *handshakeStart_ >= kHandshakeTimeout) {
    return {TransportState::kFailed,
            {{FailureCause::kDtls, "ICE connected, but the DTLS handshake did not end in 15 s"}}};
  }
  return {TransportState::kChecking, {}};
}

}  // namespace erizo
