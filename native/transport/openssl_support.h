#pragma once

#include <memory>
#include <string>

namespace erizo {

template <auto Free>
struct FreeWith {
  template <typename T>
  void operator()(T* object) const {
    Free(object);
  }
};

// Owns an object of a C library: `Owned<X509, X509_free>`.
template <typename T, auto Free>
using Owned = std::unique_ptr<T, FreeWith<Free>>;

// Call before any other use of OpenSSL. Repeated calls do nothing.
void initializeOpenSsl();

// Empties this thread's error queue and returns the reason of its first entry.
std::string takeOpenSslError();

// Unless `succeeded`, throws std::runtime_error: "Could not <action>: <OpenSSL's reason>".
void requireOpenSsl(bool succeeded, const char* action);

}  // namespace erizo
