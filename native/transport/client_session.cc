#include "transport/client_session.h"

#include <stdexcept>
#include <utility>

#include "rtp/rtp_header.h"

namespace erizo {
namespace {

using ReceivedKind = ClientSession::Received::Kind;

// Two ufrags of 256 characters fit.
constexpr size_t kMaxClientStunSize = 768;

}  // namespace

ClientSession::ClientSession(const DtlsContext& context, ClientParameters parameters,
                             std::function<void(Bytes)> send)
    : parameters_(std::move(parameters)),
      send_(std::move(send)),
      dtls_(context, parameters_.role, parameters_.serverFingerprints, send_) {
  initializeChecker(stun_);
}

std::vector<uint8_t> ClientSession::makeCheck(const CheckOptions& options) {
  std::vector<uint8_t> buffer(kMaxClientStunSize);
  buffer.resize(writeIceCheck(stun_, parameters_.local, parameters_.server, options, buffer));
  return buffer;
}

std::vector<uint8_t> ClientSession::protect(std::vector<uint8_t> packet) {
  if (!srtp_) throw std::logic_error("The client is not connected");
  const size_t size = packet.size();
  packet.resize(size + SrtpSession::kMaxOverhead);
  const auto result =
      isRtcp(packet) ? srtp_->protectRtcp(packet, size) : srtp_->protectRtp(packet, size);
  if (!result) throw std::logic_error("The client cannot protect that packet");
  packet.resize(*result);
  return packet;
}

ClientSession::Received ClientSession::receive(Bytes datagram, const Endpoint& source) {
  if (datagram.empty()) return {};
  // RFC 7983 shares a port out by the first byte.
  if (datagram[0] < 4) return receiveStun(datagram, source);
  if (datagram[0] >= 128) return receiveSrtp(datagram);
  dtls_.receive(datagram);
  if (!srtp_ && dtls_.state() == DtlsState::kConnected) {
    srtp_ = std::make_unique<SrtpSession>(dtls_.srtpKeys());
  }
  return {ReceivedKind::kDtls};
}

ClientSession::Received ClientSession::receiveStun(Bytes datagram, const Endpoint& source) {
  const auto ownPassword = [](StunAgent*, StunMessage*, uint8_t*, uint16_t, uint8_t** password,
                              size_t* size, void* context) {
    auto& own = *static_cast<std::string*>(context);
    *password = reinterpret_cast<uint8_t*>(own.data());
    *size = own.size();
    return true;
  };
  StunMessage message{};
  if (stun_agent_validate(&stun_, &message, datagram.data(), datagram.size(), ownPassword,
                          &parameters_.local.password) != STUN_VALIDATION_SUCCESS) {
    return {};
  }
  if (stun_message_get_class(&message) == STUN_REQUEST) return answerCheck(message, source);

  sockaddr_storage mapped{};
  socklen_t size = sizeof mapped;
  const auto result = stun_usage_ice_conncheck_process(&message, &mapped, &size,
                                                       STUN_USAGE_ICE_COMPATIBILITY_RFC5245);
  if (result == STUN_USAGE_ICE_RETURN_ROLE_CONFLICT) return {ReceivedKind::kRoleConflict};
  if (result != STUN_USAGE_ICE_RETURN_SUCCESS) return {};
  if (!std::exchange(hasPath_, true)) dtls_.start();
  return {.kind = ReceivedKind::kCheckPassed, .mapped = Endpoint::from(mapped)};
}

ClientSession::Received ClientSession::answerCheck(StunMessage& request, const Endpoint& source) {
  sockaddr_storage address{};
  const socklen_t addressSize = source.store(address, isIpv4(source.ip) ? AF_INET : AF_INET6);
  std::array<uint8_t, kMaxClientStunSize> buffer{};
  size_t size = buffer.size();
  StunMessage response{};
  bool controlling = true;
  stun_usage_ice_conncheck_create_reply(&stun_, &request, &response, buffer.data(), &size, &address,
                                        addressSize, &controlling, kControllingTieBreaker,
                                        STUN_USAGE_ICE_COMPATIBILITY_RFC5245);
  if (size == 0) return {};
  send_(Bytes(buffer).first(size));
  return {ReceivedKind::kCheckAnswered};
}

ClientSession::Received ClientSession::receiveSrtp(Bytes datagram) {
  if (!srtp_) return {};
  decrypted_.assign(datagram.begin(), datagram.end());
  const bool control = isRtcp(datagram);
  const auto size = control ? srtp_->unprotectRtcp(decrypted_) : srtp_->unprotectRtp(decrypted_);
  if (!size) return {};
  return {control ? ReceivedKind::kRtcp : ReceivedKind::kRtp, Bytes(decrypted_).first(*size)};
}

}  // namespace erizo
