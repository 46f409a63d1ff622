#include "transport/provider_cipher.h"

#include <openssl/core_names.h>
#include <openssl/params.h>
#include <openssl/provider.h>

#include <array>
#include <stdexcept>
#include <string>

#include "transport/openssl_support.h"

namespace erizo {
namespace {

const OSSL_DISPATCH* findCipher(const OSSL_PROVIDER* provider, const std::string& name) {
  int mayChange = 0;
  const OSSL_ALGORITHM* cipher =
      OSSL_PROVIDER_query_operation(provider, OSSL_OP_CIPHER, &mayChange);
  for (; cipher != nullptr && cipher->algorithm_names != nullptr; ++cipher) {
    const std::string aliases = std::string(":") + cipher->algorithm_names + ":";
    if (aliases.find(":" + name + ":") != std::string::npos) return cipher->implementation;
  }
  throw std::runtime_error("OpenSSL has no " + name);
}

const OSSL_DISPATCH* findCipherFunction(const OSSL_DISPATCH* table, int id) {
  for (; table->function_id != 0; ++table) {
    if (table->function_id == id) return table;
  }
  throw std::runtime_error("An OpenSSL cipher lacks function " + std::to_string(id));
}

std::array<OSSL_PARAM, 2> tagParameter(MutableBytes tag) {
  return {{OSSL_PARAM_octet_string(OSSL_CIPHER_PARAM_AEAD_TAG, tag.data(), tag.size()),
           OSSL_PARAM_END}};
}

}  // namespace

CipherFunctions::CipherFunctions(const char* name) {
  initializeOpenSsl();
  // Never unloaded, so its functions stay valid.
  static const OSSL_PROVIDER* const kProvider = OSSL_PROVIDER_load(nullptr, "default");
  requireOpenSsl(kProvider != nullptr, "load OpenSSL's default provider");
  providerContext = OSSL_PROVIDER_get0_provider_ctx(kProvider);

  const OSSL_DISPATCH* table = findCipher(kProvider, name);
  const auto find = [table](int id) { return findCipherFunction(table, id); };
  create = OSSL_FUNC_cipher_newctx(find(OSSL_FUNC_CIPHER_NEWCTX));
  destroy = OSSL_FUNC_cipher_freectx(find(OSSL_FUNC_CIPHER_FREECTX));
  beginEncrypting = OSSL_FUNC_cipher_encrypt_init(find(OSSL_FUNC_CIPHER_ENCRYPT_INIT));
  beginDecrypting = OSSL_FUNC_cipher_decrypt_init(find(OSSL_FUNC_CIPHER_DECRYPT_INIT));
  update = OSSL_FUNC_cipher_update(find(OSSL_FUNC_CIPHER_UPDATE));
  finish = OSSL_FUNC_cipher_final(find(OSSL_FUNC_CIPHER_FINAL));
  getParameters = OSSL_FUNC_cipher_get_ctx_params(find(OSSL_FUNC_CIPHER_GET_CTX_PARAMS));
  setParameters = OSSL_FUNC_cipher_set_ctx_params(find(OSSL_FUNC_CIPHER_SET_CTX_PARAMS));
}

ProviderCipher::~ProviderCipher() {
  if (isValid()) functions_.destroy(context_);
}

bool ProviderCipher::setKey(Bytes key) {
  return functions_.beginEncrypting(context_, key.data(), key.size(), nullptr, 0, nullptr) == 1;
}

bool ProviderCipher::beginEncrypting(Bytes iv) {
  return functions_.beginEncrypting(context_, nullptr, 0, iv.data(), iv.size(), nullptr) == 1;
}

bool ProviderCipher::beginDecrypting(Bytes iv) {
  return functions_.beginDecrypting(context_, nullptr, 0, iv.data(), iv.size(), nullptr) == 1;
}

bool ProviderCipher::addAuthenticatedData(Bytes data) {
  size_t written = 0;
  return data.empty() ||
         functions_.update(context_, nullptr, &written, data.size(), data.data(), data.size()) == 1;
}

bool ProviderCipher::transform(MutableBytes data) {
  size_t written = 0;
  return data.empty() || functions_.update(context_, data.data(), &written, data.size(),
                                           data.data(), data.size()) == 1;
}

bool ProviderCipher::finishWithTag(MutableBytes tag) {
  return finish() && functions_.getParameters(context_, tagParameter(tag).data()) == 1;
}

bool ProviderCipher::finishIfTagIs(MutableBytes tag) {
  return functions_.setParameters(context_, tagParameter(tag).data()) == 1 && finish();
}

bool ProviderCipher::finish() {
  size_t written = 0;
  return functions_.finish(context_, nullptr, &written, 0) == 1;
}

}  // namespace erizo
