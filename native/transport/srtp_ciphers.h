#pragma once

#include <srtp2/cipher.h>

#include <array>

namespace erizo {

// OpenSSL's AES-GCM and AES-CTR, with 128- and 256-bit keys, as libsrtp plug-ins. (AES-256-CTR
// derives the session keys of AES-256-GCM.)
std::array<const srtp_cipher_type_t*, 4> openSslSrtpCiphers();

}  // namespace erizo
