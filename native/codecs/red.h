#pragma once

#include <array>
#include <optional>

#include "runtime/bytes.h"

// Redundant audio, RFC 2198: a packet repeats the payloads of the ones before it.
namespace erizo {

struct RedBlock {
  uint8_t payloadType = 0;
  // In timestamp units before the packet's own.
  uint32_t age = 0;
  Bytes payload;

  bool fitsAsRedundancy() const { return age < 1U << 14 && payload.size() < 1U << 10; }
};

// Oldest first; the last is the packet's own.
struct RedBlocks {
  static constexpr size_t kMaxCount = 10;

  std::array<RedBlock, kMaxCount> blocks{};
  size_t count = 0;
};

std::optional<RedBlocks> parseRed(Bytes payload);
// Returns the size.
size_t writeRed(std::span<const RedBlock> blocks, MutableBytes out);

}  // namespace erizo
