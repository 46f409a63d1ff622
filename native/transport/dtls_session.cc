#include "transport/dtls_session.h"

#include <openssl/err.h>
#include <openssl/ssl.h>

#include <algorithm>
#include <array>
#include <optional>
#include <stdexcept>
#include <string_view>
#include <utility>

#include "transport/dtls_framing.h"

namespace erizo {
namespace {

// OpenSSL's own first wait is a second, which one lost datagram would add to joining a call.
unsigned nextRetransmissionMicros(SSL* /*ssl*/, unsigned previous) {
  constexpr unsigned kFirst = 200'000;
  constexpr unsigned kLongest = 3'000'000;
  return std::clamp(2 * previous, kFirst, kLongest);
}

std::optional<SrtpProfile> negotiatedProfile(SSL* ssl) {
  const SRTP_PROTECTION_PROFILE* profile = SSL_get_selected_srtp_profile(ssl);
  switch (profile != nullptr ? profile->id : 0) {
    case SRTP_AEAD_AES_128_GCM:
      return SrtpProfile::kAes128Gcm;
    case SRTP_AEAD_AES_256_GCM:
      return SrtpProfile::kAes256Gcm;
    case SRTP_AES128_CM_SHA1_80:
      return SrtpProfile::kAes128CmSha1;
    default:
      return std::nullopt;
  }
}

std::string describeDtlsError() {
  const int reason = ERR_GET_REASON(ERR_peek_error());
  if (reason == SSL_R_READ_TIMEOUT_EXPIRED) return "The peer did not answer the DTLS handshake";
  if (reason == SSL_R_PEER_DID_NOT_RETURN_A_CERTIFICATE) return "The peer sent no DTLS certificate";
  if (reason > SSL_AD_REASON_OFFSET && reason <= SSL_AD_REASON_OFFSET + UINT8_MAX) {
    return std::string("The peer ended DTLS with the alert \"") +
           SSL_alert_desc_string_long(reason - SSL_AD_REASON_OFFSET) + "\"";
  }
  return "DTLS failed: " + takeOpenSslError();
}

}  // namespace

DtlsSession::DtlsSession(const DtlsContext& context, DtlsRole role, std::vector<Fingerprint> remote,
                         std::function<void(Bytes)> sendDatagram)
    : role_(role),
      remote_(std::move(remote)),
      sendDatagram_(std::move(sendDatagram)),
      ssl_(SSL_new(context.sslContext())) {
  if (remote_.empty()) throw std::invalid_argument("DTLS needs the peer's fingerprint");
  for (const auto& fingerprint : remote_) validateFingerprint(fingerprint);

  SSL* ssl = ssl_.get();
  requireOpenSsl(
      ssl != nullptr && SSL_set_app_data(ssl, this) == 1 && SSL_set_mtu(ssl, kMaxDatagramSize) > 0,
      "create a DTLS session");
  attachMailbox(*ssl, mailbox_);
  SSL_set_verify(ssl, SSL_VERIFY_PEER | SSL_VERIFY_FAIL_IF_NO_PEER_CERT, verifyPeer);
  DTLS_set_timer_cb(ssl, nextRetransmissionMicros);
  if (role == DtlsRole::kClient) {
    SSL_set_connect_state(ssl);
  } else {
    SSL_set_accept_state(ssl);
  }
}

// Every use of the SSL object goes through here. What it wrote is sent only after OpenSSL has
// returned, so that `sendDatagram_` may throw or call back.
template <typename Step>
void DtlsSession::run(Step step) {
  ERR_clear_error();
  if (state_ == DtlsState::kConnected && SSL_alloc_buffers(ssl_.get()) != 1) {
    fail();
  } else {
    step();
  }
  ERR_clear_error();
  mailbox_.incoming = {};

  if (!isOpen()) {
    ssl_.reset();
  } else if (state_ == DtlsState::kConnected) {
    SSL_free_buffers(ssl_.get());  // 33 KiB that would lie idle for the whole call.
  }
  for (const auto& datagram : std::exchange(mailbox_.outgoing, {})) sendDatagram_(datagram);
}

void DtlsSession::start() {
  if (state_ == DtlsState::kHandshaking && role_ == DtlsRole::kClient) run([this] { advance(); });
}

void DtlsSession::receive(Bytes datagram) {
  if (!isOpen() || !isWellFormedDtls(datagram)) return;
  mailbox_.incoming = datagram;
  run([this] { advance(); });
}

void DtlsSession::retransmitIfDue() {
  if (state_ != DtlsState::kHandshaking) return;
  run([this] {
    if (DTLSv1_handle_timeout(ssl_.get()) < 0) fail();
  });
}

void DtlsSession::close() {
  if (!isOpen()) return;
  run([this] {
    if (state_ == DtlsState::kConnected) SSL_shutdown(ssl_.get());
    state_ = DtlsState::kClosed;
  });
}

SrtpKeys DtlsSession::srtpKeys() const {
  const auto profile =
      state_ == DtlsState::kConnected ? negotiatedProfile(ssl_.get()) : std::nullopt;
  if (!profile) throw std::logic_error("There are SRTP keys only while DTLS is connected");

  // RFC 5764, 4.2: the client's key, the server's key, the client's salt, the server's salt.
  constexpr std::string_view kLabel = "EXTRACTOR-dtls_srtp";
  const size_t keySize = keySizeOf(*profile);
  const size_t saltSize = saltSizeOf(*profile);
  std::vector<uint8_t> material(2 * (keySize + saltSize));
  requireOpenSsl(SSL_export_keying_material(ssl_.get(), material.data(), material.size(),
                                            kLabel.data(), kLabel.size(), nullptr, 0, 0) == 1,
                 "export the SRTP keys");
  const auto keyAndSalt = [&](bool ofServer) {
    const Bytes key = Bytes(material).subspan(ofServer ? keySize : 0, keySize);
    const Bytes salt = Bytes(material).subspan(2 * keySize + (ofServer ? saltSize : 0), saltSize);
    std::vector<uint8_t> joined(keySize + saltSize);
    std::copy(salt.begin(), salt.end(), std::copy(key.begin(), key.end(), joined.begin()));
    return joined;
  };
  const bool isServer = role_ == DtlsRole::kServer;
  return {*profile, keyAndSalt(isServer), keyAndSalt(!isServer)};
}

void DtlsSession::freeSsl(SSL* ssl) { SSL_free(ssl); }

// The fingerprint alone establishes trust, so OpenSSL's opinion of the chain is ignored. The SRTP
// profile is known by now too; refusing here tells the peer with an alert.
int DtlsSession::verifyPeer(int /*chainIsTrusted*/, X509_STORE_CTX* store) noexcept {
  auto* ssl =
      static_cast<SSL*>(X509_STORE_CTX_get_ex_data(store, SSL_get_ex_data_X509_STORE_CTX_idx()));
  auto& session = *static_cast<DtlsSession*>(SSL_get_app_data(ssl));
  if (!matchesFingerprints(*X509_STORE_CTX_get0_cert(store), session.remote_)) {
    session.failure_ = "The peer's DTLS certificate does not match the fingerprint it signalled";
    X509_STORE_CTX_set_error(store, X509_V_ERR_CERT_REJECTED);
    return 0;
  }
  if (!negotiatedProfile(ssl)) {
    session.failure_ =
        "The peer supports none of the SRTP profiles AEAD_AES_128_GCM, AEAD_AES_256_GCM and "
        "AES_CM_128_HMAC_SHA1_80";
    X509_STORE_CTX_set_error(store, X509_V_ERR_APPLICATION_VERIFICATION);
    return 0;
  }
  return 1;
}

bool DtlsSession::isOpen() const {
  return state_ == DtlsState::kHandshaking || state_ == DtlsState::kConnected;
}

void DtlsSession::advance() {
  if (state_ == DtlsState::kHandshaking) {
    const int result = SSL_do_handshake(ssl_.get());
    if (result != 1) {
      handleResult(result);
      return;
    }
    state_ = DtlsState::kConnected;
  }
  std::array<uint8_t, kMaxDatagramSize> discarded{};
  int result = 1;
  while (result > 0) result = SSL_read(ssl_.get(), discarded.data(), discarded.size());
  handleResult(result);
}

void DtlsSession::handleResult(int result) {
  switch (SSL_get_error(ssl_.get(), result)) {
    case SSL_ERROR_WANT_READ:
      break;
    case SSL_ERROR_ZERO_RETURN:
      state_ = DtlsState::kClosed;
      break;
    default:
      fail();
  }
}

void DtlsSession::fail() {
  if (failure_.empty()) failure_ = describeDtlsError();
  state_ = DtlsState::kFailed;
}

}  // namespace erizo
