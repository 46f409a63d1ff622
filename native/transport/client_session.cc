#include "transport/client_session.h"

#include <stdexcept>
#include <utility>

#include "rtp/rtp_header.h"

namespace erizo {
namespace {

using ReceivedKind = ClientSession::Received::Kind;

// Two ufrags of 256 characters fit.
constexpr size_t kMaxClientStunSize = 768;
constexpr uint64_t kClientTieBreaker = 42;

}  // namespace

ClientSession::ClientSession(const DtlsContext& context, ClientParameters parameters,
                             std::function<void(Bytes)> send)
    : parameters_(std::move(parameters)),
      send_(std::move(send)),
      dtls_(context, parameters_.role, parameters_.serverFingerprints, send_) {
  stun_agent_init(&stun_, STUN_ALL_KNOWN_ATTRIBUTES, STUN_COMPATIBILITY_RFC5389,
                  static_cast<StunAgentUsageFlags>(STUN_AGENT_USAGE_SHORT_TERM_CREDENTIALS |
                                                   STUN_AGENT_USAGE_USE_FINGERPRINT));
}

std::vector<uint8_t> ClientSession::makeCheck(const CheckOptions& options) {
  std::vector<uint8_t> buffer(kMaxClientStunSize);
  StunMessage request{};
  stun_agent_init_request(&stun_, &request, buffer.data(), buffer.size(), STUN_BINDING);
  stun_message_append_string(&request, STUN_ATTRIBUTE_USERNAME,
                             (parameters_.server.ufrag + ":" + parameters_.local.ufrag).c_str());
  stun_message_append32(&request, STUN_ATTRIBUTE_PRIORITY, options.priority);
  stun_message_append64(
      &request,
      options.controlling ? STUN_ATTRIBUTE_ICE_CONTROLLING : STUN_ATTRIBUTE_ICE_CONTROLLED,
      kClientTieBreaker);
  if (options.useCandidate) stun_message_append_flag(&request, STUN_ATTRIBUTE_USE_CANDIDATE);
  if (options.nomination != 0) {
    stun_message_append32(&request, STUN_ATTRIBUTE_NOMINATION, options.nomination);
  }
  const Bytes password = asBytes(parameters_.server.password);
  buffer.resize(stun_agent_finish_message(&stun_, &request, password.data(), password.size()));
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
                                        addressSize, &controlling, kClientTieBreaker,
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
