#include "transport/datagram_bio.h"

#include <openssl/bio.h>
#include <openssl/ssl.h>

#include <algorithm>
#include <cstring>
#include <utility>

#include "transport/openssl_support.h"

namespace erizo {
namespace {

DatagramMailbox& mailboxOf(BIO* bio) { return *static_cast<DatagramMailbox*>(BIO_get_data(bio)); }

int readMailbox(BIO* bio, char* buffer, int capacity) noexcept {
  BIO_clear_retry_flags(bio);
  const Bytes datagram = std::exchange(mailboxOf(bio).incoming, {});
  if (datagram.empty()) {
    BIO_set_retry_read(bio);
    return -1;
  }
  const size_t size = std::min(datagram.size(), static_cast<size_t>(capacity));
  std::memcpy(buffer, datagram.data(), size);
  return static_cast<int>(size);
}

int writeMailbox(BIO* bio, const char* data, int size) noexcept {
  mailboxOf(bio).outgoing.emplace_back(data, data + size);
  return size;
}

long controlMailbox(BIO* /*bio*/, int command, long /*number*/, void* /*pointer*/) noexcept {
  return command == BIO_CTRL_FLUSH ? 1 : 0;
}

const BIO_METHOD* createMailboxMethod() {
  BIO_METHOD* method = BIO_meth_new(BIO_get_new_index() | BIO_TYPE_SOURCE_SINK, "mailbox");
  requireOpenSsl(method != nullptr && BIO_meth_set_read(method, readMailbox) == 1 &&
                     BIO_meth_set_write(method, writeMailbox) == 1 &&
                     BIO_meth_set_ctrl(method, controlMailbox) == 1,
                 "define the datagram BIO");
  return method;
}

}  // namespace

void attachMailbox(SSL& ssl, DatagramMailbox& mailbox) {
  static const BIO_METHOD* const kMethod = createMailboxMethod();
  BIO* bio = BIO_new(kMethod);
  requireOpenSsl(bio != nullptr, "create a datagram BIO");
  BIO_set_data(bio, &mailbox);
  BIO_set_init(bio, 1);
  SSL_set_bio(&ssl, bio, bio);
}

}  // namespace erizo
