#pragma once

#include <openssl/types.h>

#include <string>
#include <vector>

#include "transport/openssl_support.h"

namespace erizo {

// A certificate's hash as RFC 8122 writes it. Either case is accepted in both fields.
struct Fingerprint {
  std::string algorithm;  // "sha-256"
  std::string value;      // "4A:AD:…"
};

// Throws std::invalid_argument, naming the cause.
void validateFingerprint(const Fingerprint& fingerprint);

// Whether one of the fingerprints that use the strongest hash among `fingerprints` is that of
// `certificate` (RFC 8122, section 5).
bool matchesFingerprints(const X509& certificate, const std::vector<Fingerprint>& fingerprints);

// A fresh self-signed certificate and the DTLS settings. All threads may share one.
class DtlsContext {
 public:
  DtlsContext();

  const Fingerprint& fingerprint() const { return fingerprint_; }
  SSL_CTX* sslContext() const { return context_.get(); }

 private:
  static void freeContext(SSL_CTX* context);

  Owned<SSL_CTX, freeContext> context_;
  Fingerprint fingerprint_;
};

}  // namespace erizo
