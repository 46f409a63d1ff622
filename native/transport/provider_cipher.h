#pragma once

#include <openssl/core_dispatch.h>

#include "runtime/bytes.h"

namespace erizo {

// The entry points of one cipher in OpenSSL's default provider; see provider-cipher(7).
//
// EVP is a wrapper around these that looks parameters up by name each time the IV changes. With an
// IV per packet, that is a large part of the cost of encrypting.
struct CipherFunctions {
  // Throws std::runtime_error if OpenSSL has no cipher called `name`.
  explicit CipherFunctions(const char* name);

  void* providerContext = nullptr;
  OSSL_FUNC_cipher_newctx_fn* create = nullptr;
  OSSL_FUNC_cipher_freectx_fn* destroy = nullptr;
  OSSL_FUNC_cipher_encrypt_init_fn* beginEncrypting = nullptr;
  OSSL_FUNC_cipher_decrypt_init_fn* beginDecrypting = nullptr;
  OSSL_FUNC_cipher_update_fn* update = nullptr;
  OSSL_FUNC_cipher_final_fn* finish = nullptr;
  OSSL_FUNC_cipher_get_ctx_params_fn* getParameters = nullptr;
  OSSL_FUNC_cipher_set_ctx_params_fn* setParameters = nullptr;
};

// One keyed stream or AEAD cipher. Its methods return whether they succeeded, and never allocate.
class ProviderCipher {
 public:
  explicit ProviderCipher(const CipherFunctions& functions)
      : functions_(functions), context_(functions.create(functions.providerContext)) {}
  ProviderCipher(const ProviderCipher&) = delete;
  ProviderCipher& operator=(const ProviderCipher&) = delete;
  ~ProviderCipher();

  const void* state() const { return context_; }
  bool isValid() const { return context_ != nullptr; }

  bool setKey(Bytes key);
  bool beginEncrypting(Bytes iv);
  bool beginDecrypting(Bytes iv);
  bool addAuthenticatedData(Bytes data);
  bool transform(MutableBytes data);
  bool finishWithTag(MutableBytes tag);
  bool finishIfTagIs(MutableBytes tag);

 private:
  bool finish();

  const CipherFunctions& functions_;
  void* context_;
};

}  // namespace erizo
