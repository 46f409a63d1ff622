#include "transport/ice_transport.h"

#include <openssl/evp.h>
#include <openssl/rand.h>

#include <array>
#include <stdexcept>

namespace erizo {

IceCredentials IceCredentials::generate() {
  constexpr size_t kUfragLength = 12;
  constexpr size_t kLength = kUfragLength + 24;
  // ICE's alphabet is that of base64.
  std::array<uint8_t, kLength / 4 * 3> random{};
  std::array<uint8_t, kLength + 1> encoded{};
  if (RAND_bytes(random.data(), random.size()) != 1) throw std::runtime_error("No random numbers");
  EVP_EncodeBlock(encoded.data(), random.data(), random.size());
  const std::string text(asText(Bytes(encoded).first(kLength)));
  return {text.substr(0, kUfragLength), text.substr(kUfragLength)};
}

}  // namespace erizo
