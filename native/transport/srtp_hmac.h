#pragma once

#include <srtp2/auth.h>

namespace erizo {

// OpenSSL's HMAC-SHA1 as a libsrtp plug-in.
const srtp_auth_type_t& openSslSrtpHmac();

}  // namespace erizo
