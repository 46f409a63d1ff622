#pragma once

#include <srtp2/cipher.h>

#include <array>

namespace erizo {

// OpenSSL's AES-GCM and AES-CTR, with 128- and 256-bit keys, as libsrtp plug-ins. (AES-256-CTR
// derives the session keys of AES-256-GCM.)
std::array<const srtp_cipher_type_t*, 4> openSslSrtpCiphers();

// The key schedule with which this thread last encrypted, and about how large it is. Only good for
// prefetching: libsrtp does not say which cipher belongs to which context.
const void* lastUsedCipherState();
inline constexpr size_t kCipherStateSize = 960;

}  // namespace erizo
