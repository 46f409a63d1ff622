#include "transport/host_probe.h"

#include <netinet/udp.h>
#include <nice/nice.h>
#include <openssl/crypto.h>
#include <srtp2/srtp.h>

#include "transport/loopback_socket.h"
#include "transport/udp_socket.h"

namespace erizo {

LibraryVersions libraryVersions() {
  const auto dotted = [](unsigned first, unsigned second, unsigned third) {
    return std::to_string(first) + "." + std::to_string(second) + "." + std::to_string(third);
  };
  const unsigned srtp = srtp_get_version();
  return {dotted(NICE_VERSION_MAJOR, NICE_VERSION_MINOR, NICE_VERSION_MICRO),
          dotted(srtp >> 24, srtp >> 16 & 0xff, srtp & 0xffff),
          OpenSSL_version(OPENSSL_VERSION_STRING), OpenSSL_version(OPENSSL_BUILT_ON)};
}

std::optional<std::string> findGsoFault() {
  constexpr int kSize = 1200;
  constexpr size_t kCount = 4;
  try {
    const UdpSocket sender(0);
    LoopbackSocket receiver(loopbackAt(sender.port()));
    checked(setsockopt(sender.fd(), SOL_UDP, UDP_SEGMENT, &kSize, sizeof kSize), "UDP_SEGMENT");
    sockaddr_storage address{};
    const socklen_t length = receiver.local().store(address, sender.family());
    const std::array<uint8_t, kSize * kCount> message{};
    checked(static_cast<int>(sendto(sender.fd(), message.data(), message.size(), 0,
                                    reinterpret_cast<sockaddr*>(&address), length)),
            "sendto");
    for (size_t index = 0; index < kCount; ++index) {
      if (receiver.receive(1s).size() != kSize) return "its datagrams did not arrive";
    }
    return std::nullopt;
  } catch (const std::system_error& error) {
    return error.what();
  }
}

}  // namespace erizo
