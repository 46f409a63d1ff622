#pragma once

#include <openssl/types.h>

#include <vector>

#include "runtime/bytes.h"

namespace erizo {

// What stands in for a socket under OpenSSL. Unlike a memory BIO, it keeps datagrams apart.
struct DatagramMailbox {
  Bytes incoming;
  std::vector<std::vector<uint8_t>> outgoing;
};

// Makes `ssl` read from and write to `mailbox`, which must outlive it.
void attachMailbox(SSL& ssl, DatagramMailbox& mailbox);

}  // namespace erizo
