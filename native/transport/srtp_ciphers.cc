#include "transport/srtp_ciphers.h"

#include <openssl/crypto.h>

#include <algorithm>
#include <memory>

#include "transport/provider_cipher.h"

namespace erizo {
namespace {

constexpr size_t kAesBlockSize = 16;
constexpr size_t kGcmIvSize = 12;

using AesBlock = std::array<uint8_t, kAesBlockSize>;

enum class AesMode { kGcm, kCounter };

struct AesPlugin {
  explicit AesPlugin(const CipherFunctions& functions) : cipher(functions) {}

  srtp_cipher_t handle{};
  ProviderCipher cipher;
  size_t keySize = 0;
  size_t tagSize = 0;  // GCM only.
  AesBlock salt{};     // Counter mode only; libsrtp salts GCM's IV itself.
};

thread_local const void* lastCipherState = nullptr;

AesPlugin& aesOf(void* state) { return *static_cast<AesPlugin*>(state); }

srtp_err_status_t cipherStatus(bool succeeded) {
  return succeeded ? srtp_err_status_ok : srtp_err_status_cipher_fail;
}

srtp_err_status_t freeAes(srtp_cipher_t* handle) {
  const std::unique_ptr<AesPlugin> aes(&aesOf(handle->state));
  OPENSSL_cleanse(aes->salt.data(), aes->salt.size());
  return srtp_err_status_ok;
}

srtp_err_status_t applyAes(void* state, uint8_t* data, unsigned* size) {
  ProviderCipher& cipher = aesOf(state).cipher;
  lastCipherState = cipher.state();
  return cipherStatus(cipher.transform({data, *size}));
}

srtp_err_status_t setCounterKey(void* state, const uint8_t* keyAndSalt) {
  AesPlugin& aes = aesOf(state);
  std::copy_n(keyAndSalt + aes.keySize, SRTP_SALT_LEN, aes.salt.begin());
  return cipherStatus(aes.cipher.setKey({keyAndSalt, aes.keySize}));
}

srtp_err_status_t setCounterIv(void* state, uint8_t* iv, srtp_cipher_direction_t /*direction*/) {
  AesPlugin& aes = aesOf(state);
  AesBlock counter = aes.salt;
  for (size_t i = 0; i < counter.size(); ++i) counter[i] ^= iv[i];
  return cipherStatus(aes.cipher.beginEncrypting(counter));
}

// The two that libsrtp knows.
bool isGcmTagSize(int size) { return size == 8 || size == 16; }

srtp_err_status_t setGcmKey(void* state, const uint8_t* key) {
  AesPlugin& aes = aesOf(state);
  return cipherStatus(aes.cipher.setKey({key, aes.keySize}));
}

srtp_err_status_t setGcmIv(void* state, uint8_t* iv, srtp_cipher_direction_t direction) {
  ProviderCipher& cipher = aesOf(state).cipher;
  return cipherStatus(direction == srtp_direction_encrypt
                          ? cipher.beginEncrypting({iv, kGcmIvSize})
                          : cipher.beginDecrypting({iv, kGcmIvSize}));
}

srtp_err_status_t addGcmData(void* state, const uint8_t* data, uint32_t size) {
  return cipherStatus(aesOf(state).cipher.addAuthenticatedData({data, size}));
}

srtp_err_status_t getGcmTag(void* state, uint8_t* tag, uint32_t* size) {
  AesPlugin& aes = aesOf(state);
  *size = static_cast<uint32_t>(aes.tagSize);
  return cipherStatus(aes.cipher.finishWithTag({tag, aes.tagSize}));
}

// `size` comes in with the tag and goes out without it.
srtp_err_status_t decryptGcm(void* state, uint8_t* data, unsigned* size) {
  AesPlugin& aes = aesOf(state);
  if (*size < aes.tagSize) return srtp_err_status_bad_param;
  const size_t textSize = *size - aes.tagSize;
  if (!aes.cipher.transform({data, textSize}) ||
      !aes.cipher.finishIfTagIs({data + textSize, aes.tagSize})) {
    return srtp_err_status_auth_fail;
  }
  *size = static_cast<unsigned>(textSize);
  return srtp_err_status_ok;
}

// libsrtp requires a known answer of each plug-in. In these, key, salt, IV and text are all zeros.
struct AesVariant {
  const char* name;
  srtp_cipher_type_id_t id;
  AesMode mode;
  int keySize;
  std::array<uint8_t, 2 * kAesBlockSize> encryptedZeros;  // One block, then GCM's tag.
};

constexpr AesVariant kAes128GcmVariant{
    "AES-128-GCM",
    SRTP_AES_GCM_128,
    AesMode::kGcm,
    SRTP_AES_128_KEY_LEN,
    {0x03, 0x88, 0xda, 0xce, 0x60, 0xb6, 0xa3, 0x92, 0xf3, 0x28, 0xc2,
     0xb9, 0x71, 0xb2, 0xfe, 0x78, 0xab, 0x6e, 0x47, 0xd4, 0x2c, 0xec,
     0x13, 0xbd, 0xf5, 0x3a, 0x67, 0xb2, 0x12, 0x57, 0xbd, 0xdf}};
constexpr AesVariant kAes256GcmVariant{
    "AES-256-GCM",
    SRTP_AES_GCM_256,
    AesMode::kGcm,
    SRTP_AES_256_KEY_LEN,
    {0xce, 0xa7, 0x40, 0x3d, 0x4d, 0x60, 0x6b, 0x6e, 0x07, 0x4e, 0xc5,
     0xd3, 0xba, 0xf3, 0x9d, 0x18, 0xd0, 0xd1, 0xc8, 0xa7, 0x99, 0x99,
     0x6b, 0xf0, 0x26, 0x5b, 0x98, 0xb5, 0xd4, 0x8a, 0xb9, 0x19}};
constexpr AesVariant kAes128CounterVariant{"AES-128-CTR",
                                           SRTP_AES_ICM_128,
                                           AesMode::kCounter,
                                           SRTP_AES_128_KEY_LEN,
                                           {0x66, 0xe9, 0x4b, 0xd4, 0xef, 0x8a, 0x2c, 0x3b, 0x88,
                                            0x4c, 0xfa, 0x59, 0xca, 0x34, 0x2b, 0x2e}};
constexpr AesVariant kAes256CounterVariant{"AES-256-CTR",
                                           SRTP_AES_ICM_256,
                                           AesMode::kCounter,
                                           SRTP_AES_256_KEY_LEN,
                                           {0xdc, 0x95, 0xc0, 0x78, 0xa2, 0x40, 0x89, 0x89, 0xad,
                                            0x48, 0xa2, 0x14, 0x92, 0x84, 0x20, 0x87}};

// libsrtp passes `alloc` no context, so each variant needs a function of its own.
template <const AesVariant& Variant>
class AesType {
 public:
  static const AesType& instance() {
    static const AesType kInstance;
    return kInstance;
  }

  const srtp_cipher_type_t* type() const { return &type_; }

 private:
  static constexpr bool kIsGcm = Variant.mode == AesMode::kGcm;
  static constexpr int kKeyAndSaltSize =
      Variant.keySize + (kIsGcm ? SRTP_AEAD_SALT_LEN : SRTP_SALT_LEN);
  static constexpr int kLongestTag = kIsGcm ? kAesBlockSize : 0;

  static srtp_err_status_t allocate(srtp_cipher_t** handle, int keyAndSaltSize, int tagSize) {
    if (keyAndSaltSize != kKeyAndSaltSize || (kIsGcm && !isGcmTagSize(tagSize))) {
      return srtp_err_status_bad_param;
    }
    std::unique_ptr<AesPlugin> aes(new (std::nothrow) AesPlugin(instance().functions_));
    if (aes == nullptr || !aes->cipher.isValid()) return srtp_err_status_alloc_fail;
    aes->handle = {instance().type(), aes.get(), keyAndSaltSize, static_cast<int>(Variant.id)};
    aes->keySize = Variant.keySize;
    aes->tagSize = static_cast<size_t>(tagSize);
    *handle = &aes.release()->handle;
    return srtp_err_status_ok;
  }

  static inline std::array<uint8_t, SRTP_MAX_KEY_LEN> zeros{};

  CipherFunctions functions_{Variant.name};
  srtp_cipher_test_case_t knownAnswer_{
      .key_length_octets = kKeyAndSaltSize,
      .key = zeros.data(),
      .idx = zeros.data(),
      .plaintext_length_octets = kAesBlockSize,
      .plaintext = zeros.data(),
      .ciphertext_length_octets = kAesBlockSize + kLongestTag,
      .ciphertext = Variant.encryptedZeros.data(),
      .aad = zeros.data(),
      .tag_length_octets = kLongestTag,
  };
  srtp_cipher_type_t type_{
      .alloc = allocate,
      .dealloc = freeAes,
      .init = kIsGcm ? setGcmKey : setCounterKey,
      .set_aad = kIsGcm ? addGcmData : nullptr,
      .encrypt = applyAes,
      .decrypt = kIsGcm ? decryptGcm : applyAes,
      .set_iv = kIsGcm ? setGcmIv : setCounterIv,
      .get_tag = kIsGcm ? getGcmTag : nullptr,
      .description = Variant.name,
      .test_data = &knownAnswer_,
      .id = Variant.id,
  };
};

}  // namespace

const void* lastUsedCipherState() { return lastCipherState; }

std::array<const srtp_cipher_type_t*, 4> openSslSrtpCiphers() {
  return {AesType<kAes128GcmVariant>::instance().type(),
          AesType<kAes256GcmVariant>::instance().type(),
          AesType<kAes128CounterVariant>::instance().type(),
          AesType<kAes256CounterVariant>::instance().type()};
}

}  // namespace erizo
