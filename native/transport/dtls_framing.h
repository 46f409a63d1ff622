#pragma once

#include "runtime/bytes.h"

namespace erizo {

// Whether a datagram consists of whole, plausible DTLS 1.2 records.
//
// RFC 6347 (4.1.2.7) wants invalid records dropped, but OpenSSL ends the session on several kinds
// of them, before any authentication. So it is shown only what passes here.
bool isWellFormedDtls(Bytes datagram);

}  // namespace erizo
