#include "transport/certificate.h"

#include <openssl/ec.h>
#include <openssl/evp.h>
#include <openssl/rand.h>
#include <openssl/ssl.h>
#include <openssl/x509.h>
#include <strings.h>

#include <algorithm>
#include <array>
#include <cctype>
#include <stdexcept>

#include "transport/srtp_session.h"

namespace erizo {
namespace {

struct FingerprintHash {
  const char* name;
  size_t size;
  const EVP_MD* (*digest)();
};

constexpr std::array<FingerprintHash, 5> kHashesStrongestFirst{{
    {"sha-512", 64, EVP_sha512},
    {"sha-384", 48, EVP_sha384},
    {"sha-256", 32, EVP_sha256},
    {"sha-224", 28, EVP_sha224},
    {"sha-1", 20, EVP_sha1},
}};

// AES-GCM only: isWellFormedDtls() relies on its record overhead. RSA is for a peer that is the
// server and has such a certificate.
constexpr const char* kCipherSuites =
    "ECDHE-ECDSA-AES128-GCM-SHA256:ECDHE-ECDSA-AES256-GCM-SHA384:"
    "ECDHE-RSA-AES128-GCM-SHA256:ECDHE-RSA-AES256-GCM-SHA384";
constexpr const char* kSrtpProfilesByPreference =
    "SRTP_AEAD_AES_128_GCM:SRTP_AEAD_AES_256_GCM:SRTP_AES128_CM_SHA1_80";

bool equalsIgnoringCase(const std::string& left, const std::string& right) {
  return left.size() == right.size() && strcasecmp(left.c_str(), right.c_str()) == 0;
}

const FingerprintHash* findHash(const std::string& name) {
  for (const auto& hash : kHashesStrongestFirst) {
    if (equalsIgnoringCase(name, hash.name)) return &hash;
  }
  return nullptr;
}

bool isHexWithColons(const std::string& text) {
  for (size_t i = 0; i < text.size(); ++i) {
    const auto character = static_cast<unsigned char>(text[i]);
    if (i % 3 == 2 ? character != ':' : std::isxdigit(character) == 0) return false;
  }
  return text.size() % 3 == 2;
}

// Empty if OpenSSL fails.
std::string hashCertificate(const X509& certificate, const EVP_MD* digest) {
  std::array<uint8_t, EVP_MAX_MD_SIZE> hash{};
  std::array<char, 3 * hash.size()> text{};
  unsigned size = 0;
  if (X509_digest(&certificate, digest, hash.data(), &size) != 1 ||
      OPENSSL_buf2hexstr_ex(text.data(), text.size(), nullptr, hash.data(), size, ':') != 1) {
    return {};
  }
  return text.data();
}

Owned<X509, X509_free> createSelfSigned(EVP_PKEY* key) {
  // The slack allows for a peer's wrong clock; the certificate lasts as long as the process.
  constexpr int kDaysBefore = 30;
  constexpr int kDaysAfter = 3650;
  const auto* commonName = reinterpret_cast<const uint8_t*>("WebRTC");

  Owned<X509, X509_free> owned(X509_new());
  const Owned<X509_NAME, X509_NAME_free> name(X509_NAME_new());
  X509* certificate = owned.get();
  uint64_t serial = 0;
  requireOpenSsl(
      certificate != nullptr && name != nullptr &&
          RAND_bytes(reinterpret_cast<uint8_t*>(&serial), sizeof serial) == 1 &&
          ASN1_INTEGER_set_uint64(X509_get_serialNumber(certificate), serial | 1) == 1 &&
          X509_set_version(certificate, X509_VERSION_3) == 1 &&
          X509_NAME_add_entry_by_txt(name.get(), "CN", MBSTRING_ASC, commonName, -1, -1, 0) == 1 &&
          X509_set_subject_name(certificate, name.get()) == 1 &&
          X509_set_issuer_name(certificate, name.get()) == 1 &&
          X509_time_adj_ex(X509_getm_notBefore(certificate), -kDaysBefore, 0, nullptr) != nullptr &&
          X509_time_adj_ex(X509_getm_notAfter(certificate), kDaysAfter, 0, nullptr) != nullptr &&
          X509_set_pubkey(certificate, key) == 1 && X509_sign(certificate, key, EVP_sha256()) > 0,
      "create the DTLS certificate");
  return owned;
}

void configureForWebRtc(SSL_CTX* context) {
  SSL_CTX_set_options(context, SSL_OP_NO_RENEGOTIATION | SSL_OP_NO_TICKET | SSL_OP_NO_QUERY_MTU |
                                   SSL_OP_CIPHER_SERVER_PREFERENCE);
  SSL_CTX_set_session_cache_mode(context, SSL_SESS_CACHE_OFF);
  SSL_CTX_set_mode(context, SSL_MODE_NO_AUTO_CHAIN);
  requireOpenSsl(SSL_CTX_set_min_proto_version(context, DTLS1_2_VERSION) == 1 &&
                     SSL_CTX_set_max_proto_version(context, DTLS1_2_VERSION) == 1 &&
                     SSL_CTX_set_cipher_list(context, kCipherSuites) == 1 &&
                     // Unlike its neighbours, this one returns 0 on success.
                     SSL_CTX_set_tlsext_use_srtp(context, kSrtpProfilesByPreference) == 0,
                 "configure DTLS");
}

}  // namespace

void validateFingerprint(const Fingerprint& fingerprint) {
  const FingerprintHash* hash = findHash(fingerprint.algorithm);
  if (hash == nullptr) {
    throw std::invalid_argument(
        "The fingerprint's algorithm must be sha-1, sha-224, sha-256, sha-384 or sha-512");
  }
  if (!isHexWithColons(fingerprint.value)) {
    throw std::invalid_argument(
        "The fingerprint's value must be pairs of hexadecimal digits separated by colons");
  }
  const size_t size = (fingerprint.value.size() + 1) / 3;
  if (size != hash->size) {
    throw std::invalid_argument(std::string("A ") + hash->name + " fingerprint has " +
                                std::to_string(hash->size) + " bytes, not " + std::to_string(size));
  }
}

bool matchesFingerprints(const X509& certificate, const std::vector<Fingerprint>& fingerprints) {
  for (const auto& hash : kHashesStrongestFirst) {
    const auto usesHash = [&](const Fingerprint& it) { return findHash(it.algorithm) == &hash; };
    if (std::none_of(fingerprints.begin(), fingerprints.end(), usesHash)) continue;

    const std::string actual = hashCertificate(certificate, hash.digest());
    return !actual.empty() &&
           std::any_of(fingerprints.begin(), fingerprints.end(), [&](const Fingerprint& it) {
             return usesHash(it) && equalsIgnoringCase(it.value, actual);
           });
  }
  return false;
}

DtlsContext::DtlsContext() {
  initializeOpenSsl();
  initializeSrtp();
  const Owned<EVP_PKEY, EVP_PKEY_free> key(EVP_PKEY_Q_keygen(nullptr, nullptr, "EC", "P-256"));
  requireOpenSsl(key != nullptr, "generate the DTLS key");
  const auto certificate = createSelfSigned(key.get());
  fingerprint_ = {"sha-256", hashCertificate(*certificate, EVP_sha256())};

  context_.reset(SSL_CTX_new(DTLS_method()));
  requireOpenSsl(context_ != nullptr && !fingerprint_.value.empty() &&
                     SSL_CTX_use_certificate(context_.get(), certificate.get()) == 1 &&
                     SSL_CTX_use_PrivateKey(context_.get(), key.get()) == 1,
                 "create the DTLS context");
  configureForWebRtc(context_.get());
}

void DtlsContext::freeContext(SSL_CTX* context) { SSL_CTX_free(context); }

}  // namespace erizo
