#include "transport/srtp_session.h"

#include <arpa/inet.h>
#include <openssl/crypto.h>
#include <srtp2/srtp.h>

#include <algorithm>
#include <array>
#include <cstring>
#include <mutex>
#include <stdexcept>
#include <string>

#include "runtime/prefetch.h"
#include "transport/srtp_ciphers.h"
#include "transport/srtp_hmac.h"

namespace erizo {
namespace {

// Only audio is sent out of order, by 64 packets at most.
constexpr size_t kSendWindow = 128;

void requireSrtp(srtp_err_status_t status, const char* action) {
  if (status != srtp_err_status_ok) {
    throw std::runtime_error(std::string("Could not ") + action + ": libsrtp error " +
                             std::to_string(status));
  }
}

// Distributions build libsrtp on NSS, which is several times slower and allocates per packet.
// libsrtp accepts a replacement only after testing it against its own known answers.
void startLibsrtp() {
  initializeOpenSsl();
  requireSrtp(srtp_init(), "initialise libsrtp");
  for (const srtp_cipher_type_t* cipher : openSslSrtpCiphers()) {
    requireSrtp(srtp_replace_cipher_type(cipher, cipher->id), "give libsrtp OpenSSL's AES");
  }
  requireSrtp(srtp_replace_auth_type(&openSslSrtpHmac(), SRTP_HMAC_SHA1),
              "give libsrtp OpenSSL's HMAC");
}

srtp_crypto_policy_t cryptoPolicyOf(SrtpProfile profile) {
  srtp_crypto_policy_t policy{};
  switch (profile) {
    case SrtpProfile::kAes128Gcm:
      srtp_crypto_policy_set_aes_gcm_128_16_auth(&policy);
      break;
    case SrtpProfile::kAes256Gcm:
      srtp_crypto_policy_set_aes_gcm_256_16_auth(&policy);
      break;
    case SrtpProfile::kAes128CmSha1:
      srtp_crypto_policy_set_aes_cm_128_hmac_sha1_80(&policy);
      break;
  }
  return policy;
}

srtp_t createSrtpContext(SrtpProfile profile, srtp_ssrc_t ssrc, Bytes keyAndSalt) {
  const size_t expectedSize = keySizeOf(profile) + saltSizeOf(profile);
  if (keyAndSalt.size() != expectedSize) {
    throw std::invalid_argument(std::string(nameOf(profile)) + " needs " +
                                std::to_string(expectedSize) + " bytes of key and salt, not " +
                                std::to_string(keyAndSalt.size()));
  }
  initializeSrtp();

  // libsrtp wants a key that it may write to.
  std::array<uint8_t, SRTP_MAX_KEY_LEN> key{};
  std::memcpy(key.data(), keyAndSalt.data(), keyAndSalt.size());

  srtp_policy_t policy{};
  policy.ssrc = ssrc;
  policy.rtp = policy.rtcp = cryptoPolicyOf(profile);
  policy.key = key.data();
  policy.window_size = ssrc.type == ssrc_any_inbound ? SrtpSession::kReplayWindow : kSendWindow;
  policy.allow_repeat_tx = 0;
  srtp_t context = nullptr;
  requireSrtp(srtp_create(&context, &policy), "create an SRTP session");
  return context;
}

template <auto Transform>
std::optional<size_t> transformSrtp(srtp_t context, MutableBytes packet) {
  constexpr size_t kShortestHeader = 8;
  if (packet.size() < kShortestHeader || packet.size() > UINT16_MAX) return std::nullopt;
  int size = static_cast<int>(packet.size());
  if (Transform(context, packet.data(), &size) != srtp_err_status_ok) return std::nullopt;
  return static_cast<size_t>(size);
}

bool hasRoomForTrailer(Bytes buffer, size_t size) {
  return size <= buffer.size() && buffer.size() - size >= SrtpSession::kMaxOverhead;
}

}  // namespace

void initializeSrtp() {
  static std::once_flag started;
  std::call_once(started, startLibsrtp);
}

const char* nameOf(SrtpProfile profile) {
  switch (profile) {
    case SrtpProfile::kAes128Gcm:
      return "AEAD_AES_128_GCM";
    case SrtpProfile::kAes256Gcm:
      return "AEAD_AES_256_GCM";
    case SrtpProfile::kAes128CmSha1:
      return "AES_CM_128_HMAC_SHA1_80";
  }
  return "unknown";
}

size_t keySizeOf(SrtpProfile profile) {
  return profile == SrtpProfile::kAes256Gcm ? SRTP_AES_256_KEY_LEN : SRTP_AES_128_KEY_LEN;
}

size_t saltSizeOf(SrtpProfile profile) {
  return profile == SrtpProfile::kAes128CmSha1 ? SRTP_SALT_LEN : SRTP_AEAD_SALT_LEN;
}

SrtpSession::SrtpSession(const SrtpKeys& keys, size_t maxIncomingSsrcs)
    : profile_(keys.profile),
      localKey_(keys.local),
      outgoingRtcp_(createSrtpContext(keys.profile, {ssrc_any_outbound}, keys.local)),
      maxIncomingSsrcs_(maxIncomingSsrcs) {
  // A prime, so that evenly spaced SSRCs spread out.
  constexpr size_t kShares = 127;
  const auto createIncoming = [&] {
    return createSrtpContext(keys.profile, {ssrc_any_inbound}, keys.remote);
  };
  if (maxIncomingSsrcs <= kMaxIncomingSsrcs) incoming_.reset(createIncoming());
  while (!incoming_ && incomingShares_.size() < kShares) {
    incomingShares_.emplace_back().reset(createIncoming());
  }
}

SrtpSession::~SrtpSession() { OPENSSL_cleanse(localKey_.data(), localKey_.size()); }

std::optional<size_t> SrtpSession::protectRtp(MutableBytes buffer, size_t size) {
  constexpr size_t kSsrcOffset = 8;
  if (size < kSsrcOffset + sizeof(uint32_t) || !hasRoomForTrailer(buffer, size))
    return std::nullopt;
  Sender& sender = senderOf(read32(buffer, kSsrcOffset));
  const auto result = transformSrtp<srtp_protect>(sender.context.get(), buffer.first(size));
  if (sender.cipherState == nullptr) sender.cipherState = lastUsedCipherState();
  return result;
}

SrtpSession::Sender& SrtpSession::senderOf(uint32_t ssrc) {
  const auto found = std::ranges::lower_bound(senders_, ssrc, {}, &Sender::ssrc);
  if (found != senders_.end() && found->ssrc == ssrc) return *found;
  Sender sender{ssrc, {}};
  sender.context.reset(createSrtpContext(profile_, {ssrc_specific, ssrc}, localKey_));
  return *senders_.insert(found, std::move(sender));
}

void SrtpSession::prefetchFor(uint32_t ssrc, size_t depth) const {
  if (depth == 0) return prefetch(senders_.data(), 2 * sizeof(Sender));
  const auto found = std::ranges::lower_bound(senders_, ssrc, {}, &Sender::ssrc);
  if (found == senders_.end()) return;
  prefetch(found->context.get());
  prefetch(found->cipherState, kCipherStateSize);
}

std::optional<size_t> SrtpSession::protectRtcp(MutableBytes buffer, size_t size) {
  if (!hasRoomForTrailer(buffer, size)) return std::nullopt;
  return transformSrtp<srtp_protect_rtcp>(outgoingRtcp_.get(), buffer.first(size));
}

template <auto Transform>
std::optional<size_t> SrtpSession::unprotect(MutableBytes packet, size_t ssrcOffset) {
  if (packet.size() < ssrcOffset + sizeof(uint32_t)) return std::nullopt;
  const uint32_t ssrc = read32(packet, ssrcOffset);
  const auto size = transformSrtp<Transform>(incomingOf(ssrc), packet);
  if (size) noteIncoming(ssrc);
  return size;
}

std::optional<size_t> SrtpSession::unprotectRtp(MutableBytes packet) {
  return unprotect<srtp_unprotect>(packet, 8);
}

std::optional<size_t> SrtpSession::unprotectRtcp(MutableBytes packet) {
  return unprotect<srtp_unprotect_rtcp>(packet, 4);
}

srtp_ctx_t_* SrtpSession::incomingOf(uint32_t ssrc) const {
  return (incoming_ ? incoming_ : incomingShares_[ssrc % incomingShares_.size()]).get();
}

void SrtpSession::forgetOutgoing(uint32_t ssrc) {
  std::erase_if(senders_, [ssrc](const Sender& sender) { return sender.ssrc == ssrc; });
  srtp_remove_stream(outgoingRtcp_.get(), htonl(ssrc));
}

void SrtpSession::freeContext(srtp_ctx_t_* context) { srtp_dealloc(context); }

// libsrtp keeps state for each SSRC that has sent an authentic packet, without a limit.
void SrtpSession::noteIncoming(uint32_t ssrc) {
  if (!incomingSsrcs_.empty() && incomingSsrcs_.front() == ssrc) return;
  if (const auto known = incomingPositions_.find(ssrc); known != incomingPositions_.end()) {
    incomingSsrcs_.splice(incomingSsrcs_.begin(), incomingSsrcs_, known->second);
    return;
  }
  if (incomingSsrcs_.size() == maxIncomingSsrcs_) {
    srtp_remove_stream(incomingOf(incomingSsrcs_.back()), htonl(incomingSsrcs_.back()));
    incomingPositions_.erase(incomingSsrcs_.back());
    incomingSsrcs_.pop_back();
  }
  incomingSsrcs_.push_front(ssrc);
  incomingPositions_.emplace(ssrc, incomingSsrcs_.begin());
}

}  // namespace erizo
