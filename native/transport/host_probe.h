#pragma once

#include <optional>
#include <string>

namespace erizo {

struct LibraryVersions {
  // The one compiled against: libnice cannot be asked at run time.
  std::string libnice;
  std::string libsrtp;
  std::string openssl;
  // Distributions fix OpenSSL without changing its number.
  std::string opensslBuilt;
};

LibraryVersions libraryVersions();

// Sends one GSO message over loopback. Returns why it did not arrive as separate datagrams.
std::optional<std::string> findGsoFault();

}  // namespace erizo
