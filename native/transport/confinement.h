#pragma once

#include <string>
#include <vector>

namespace erizo {

// Replaces this process with a program that can reach one host only: the one that its standard
// input, a TCP socket, is already connected to. Its first TCP socket is that one, wherever it asks
// to connect; once it has closed it, it has no network. It keeps descriptors 0 to 3.
// Throws if the kernel refuses.
[[noreturn]] void execWithOneConnection(const std::vector<std::string>& command);

}  // namespace erizo
