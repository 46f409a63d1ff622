#include "transport/dtls_framing.h"

#include <openssl/ssl.h>

namespace erizo {
namespace {

size_t dtlsField(Bytes bytes, size_t offset, size_t width) {
  size_t value = 0;
  for (const uint8_t byte : bytes.subspan(offset, width)) value = value << 8 | byte;
  return value;
}

bool areHandshakeFragments(Bytes body) {
  do {
    if (body.size() < DTLS1_HM_HEADER_LENGTH) return false;
    const size_t messageSize = dtlsField(body, 1, 3);
    const size_t fragmentOffset = dtlsField(body, 6, 3);
    const size_t fragmentSize = dtlsField(body, 9, 3);
    body = body.subspan(DTLS1_HM_HEADER_LENGTH);
    if (messageSize > SSL_MAX_CERT_LIST_DEFAULT || fragmentOffset + fragmentSize > messageSize ||
        fragmentSize > body.size()) {
      return false;
    }
    body = body.subspan(fragmentSize);
  } while (!body.empty());
  return true;
}

bool isPlaintextRecord(uint8_t type, Bytes body) {
  switch (type) {
    case SSL3_RT_CHANGE_CIPHER_SPEC:
      return body.size() == 1 && body[0] == SSL3_MT_CCS;
    case SSL3_RT_ALERT:
      return body.size() == 2 && (body[0] == SSL3_AL_WARNING || body[0] == SSL3_AL_FATAL);
    case SSL3_RT_HANDSHAKE:
      return areHandshakeFragments(body);
    default:
      return false;
  }
}

bool isEncryptedRecord(uint8_t type, Bytes body) {
  return type >= SSL3_RT_ALERT && type <= SSL3_RT_APPLICATION_DATA &&
         body.size() >= EVP_GCM_TLS_EXPLICIT_IV_LEN + EVP_GCM_TLS_TAG_LEN;
}

}  // namespace

bool isWellFormedDtls(Bytes datagram) {
  if (datagram.size() > SSL3_RT_MAX_PLAIN_LENGTH) return false;
  do {
    if (datagram.size() < DTLS1_RT_HEADER_LENGTH) return false;
    const uint8_t type = datagram[0];
    const size_t version = dtlsField(datagram, 1, 2);
    const size_t epoch = dtlsField(datagram, 3, 2);
    const size_t size = dtlsField(datagram, 11, 2);
    datagram = datagram.subspan(DTLS1_RT_HEADER_LENGTH);

    // A ClientHello's record may say 1.0. Without renegotiation there is no epoch after 1.
    if (version != DTLS1_2_VERSION && version != DTLS1_VERSION) return false;
    if (epoch > 1 || size > datagram.size()) return false;
    const Bytes body = datagram.first(size);
    if (!(epoch == 0 ? isPlaintextRecord(type, body) : isEncryptedRecord(type, body))) return false;
    datagram = datagram.subspan(size);
  } while (!datagram.empty());
  return true;
}

}  // namespace erizo
