#include "transport/srtp_hmac.h"

#include <openssl/evp.h>
#include <openssl/hmac.h>
#include <openssl/sha.h>

#include <algorithm>
#include <array>
#include <memory>

#include "transport/openssl_support.h"

// OpenSSL 3 allocates twice per HMAC when the digest comes from a provider, and not at all when it
// is described through the older interface.
#pragma GCC diagnostic push
#pragma GCC diagnostic ignored "-Wdeprecated-declarations"

namespace erizo {
namespace {

#if OPENSSL_VERSION_MAJOR == 3
SHA_CTX* sha1StateOf(EVP_MD_CTX* context) {
  return static_cast<SHA_CTX*>(EVP_MD_CTX_get0_md_data(context));
}

const EVP_MD* createSha1() {
  const auto begin = [](EVP_MD_CTX* context) { return SHA1_Init(sha1StateOf(context)); };
  const auto update = [](EVP_MD_CTX* context, const void* data, size_t size) {
    return SHA1_Update(sha1StateOf(context), data, size);
  };
  const auto finish = [](EVP_MD_CTX* context, uint8_t* digest) {
    return SHA1_Final(digest, sha1StateOf(context));
  };
  EVP_MD* sha1 = EVP_MD_meth_new(NID_sha1, NID_undef);
  requireOpenSsl(sha1 != nullptr && EVP_MD_meth_set_result_size(sha1, SHA_DIGEST_LENGTH) == 1 &&
                     EVP_MD_meth_set_input_blocksize(sha1, SHA_CBLOCK) == 1 &&
                     EVP_MD_meth_set_app_datasize(sha1, sizeof(SHA_CTX)) == 1 &&
                     EVP_MD_meth_set_init(sha1, begin) == 1 &&
                     EVP_MD_meth_set_update(sha1, update) == 1 &&
                     EVP_MD_meth_set_final(sha1, finish) == 1,
                 "set up SHA-1");
  return sha1;
}
#else
const EVP_MD* createSha1() { return EVP_sha1(); }
#endif

const EVP_MD* sha1ForHmac() {
  static const EVP_MD* const kSha1 = createSha1();
  return kSha1;
}

void freeHmacContext(HMAC_CTX* context) { HMAC_CTX_free(context); }

struct HmacPlugin {
  srtp_auth_t handle{};
  Owned<HMAC_CTX, freeHmacContext> context{HMAC_CTX_new()};
};

HMAC_CTX* hmacOf(void* state) { return static_cast<HmacPlugin*>(state)->context.get(); }

srtp_err_status_t hmacStatus(int result) {
  return result == 1 ? srtp_err_status_ok : srtp_err_status_auth_fail;
}

srtp_err_status_t allocateHmac(srtp_auth_t** handle, int keySize, int tagSize) {
  if (tagSize > SHA_DIGEST_LENGTH) return srtp_err_status_bad_param;
  std::unique_ptr<HmacPlugin> hmac(new (std::nothrow) HmacPlugin);
  if (hmac == nullptr || hmac->context == nullptr) return srtp_err_status_alloc_fail;
  hmac->handle = {
      .type = &openSslSrtpHmac(), .state = hmac.get(), .out_len = tagSize, .key_len = keySize};
  *handle = &hmac.release()->handle;
  return srtp_err_status_ok;
}

srtp_err_status_t freeHmac(srtp_auth_t* handle) {
  const std::unique_ptr<HmacPlugin> hmac(static_cast<HmacPlugin*>(handle->state));
  return srtp_err_status_ok;
}

srtp_err_status_t setHmacKey(void* state, const uint8_t* key, int size) {
  return hmacStatus(HMAC_Init_ex(hmacOf(state), key, size, sha1ForHmac(), nullptr));
}

srtp_err_status_t startHmac(void* state) {
  return hmacStatus(HMAC_Init_ex(hmacOf(state), nullptr, 0, nullptr, nullptr));
}

srtp_err_status_t updateHmac(void* state, const uint8_t* data, int size) {
  return hmacStatus(HMAC_Update(hmacOf(state), data, static_cast<size_t>(size)));
}

srtp_err_status_t finishHmac(void* state, const uint8_t* data, int size, int tagSize,
                             uint8_t* tag) {
  std::array<uint8_t, SHA_DIGEST_LENGTH> digest{};
  if (tagSize > SHA_DIGEST_LENGTH || updateHmac(state, data, size) != srtp_err_status_ok ||
      HMAC_Final(hmacOf(state), digest.data(), nullptr) != 1) {
    return srtp_err_status_auth_fail;
  }
  std::copy_n(digest.begin(), tagSize, tag);
  return srtp_err_status_ok;
}

// libsrtp requires a known answer of each plug-in: test case 2 of RFC 2202.
constexpr std::array<uint8_t, 5> kHmacTestKey{"Jefe"};
constexpr std::array<uint8_t, 29> kHmacTestText{"what do ya want for nothing?"};
constexpr std::array<uint8_t, SHA_DIGEST_LENGTH> kHmacTestTag{
    0xef, 0xfc, 0xdf, 0x6a, 0xe5, 0xeb, 0x2f, 0xa2, 0xd2, 0x74,
    0x16, 0xd5, 0xf1, 0x84, 0xdf, 0x9c, 0x25, 0x9a, 0x7c, 0x79};
constexpr srtp_auth_test_case_t kHmacKnownAnswer{
    .key_length_octets = kHmacTestKey.size() - 1,
    .key = kHmacTestKey.data(),
    .data_length_octets = kHmacTestText.size() - 1,
    .data = kHmacTestText.data(),
    .tag_length_octets = kHmacTestTag.size(),
    .tag = kHmacTestTag.data(),
};

constexpr srtp_auth_type_t kHmacType{
    .alloc = allocateHmac,
    .dealloc = freeHmac,
    .init = setHmacKey,
    .compute = finishHmac,
    .update = updateHmac,
    .start = startHmac,
    .description = "HMAC-SHA1",
    .test_data = &kHmacKnownAnswer,
    .id = SRTP_HMAC_SHA1,
};

}  // namespace

const srtp_auth_type_t& openSslSrtpHmac() {
  sha1ForHmac();  // So that a failure is thrown from here, and not through libsrtp.
  return kHmacType;
}

}  // namespace erizo

#pragma GCC diagnostic pop
