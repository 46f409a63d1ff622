#include "transport/openssl_support.h"

#include <openssl/err.h>
#include <openssl/ssl.h>

#include <stdexcept>

namespace erizo {

void initializeOpenSsl() {
  // Workers may still be encrypting when the process exits, so OpenSSL must not clean up then.
  // The system's configuration may name modules that a static OpenSSL cannot load.
  constexpr uint64_t kOptions = OPENSSL_INIT_NO_ATEXIT | OPENSSL_INIT_NO_LOAD_CONFIG;
  requireOpenSsl(OPENSSL_init_ssl(kOptions, nullptr) == 1, "initialise OpenSSL");
}

std::string takeOpenSslError() {
  const char* reason = ERR_reason_error_string(ERR_peek_error());
  ERR_clear_error();
  return reason != nullptr ? reason : "OpenSSL gave no reason";
}

void requireOpenSsl(bool succeeded, const char* action) {
  if (!succeeded) {
    throw std::runtime_error(std::string("Could not ") + action + ": " + takeOpenSslError());
  }
}

}  // namespace erizo
