#include "codecs/red.h"

#include <algorithm>

namespace erizo {

std::optional<RedBlocks> parseRed(Bytes payload) {
  RedBlocks red;
  size_t at = 0;
  for (; at < payload.size() && (payload[at] & 0x80) != 0; at += 4) ++red.count;
  if (at++ >= payload.size() || red.count >= RedBlocks::kMaxCount) return std::nullopt;

  for (size_t index = 0; index < red.count; ++index) {
    const uint32_t header = read32(payload, 4 * index);
    const size_t size = header & 0x3ff;
    if (at + size > payload.size()) return std::nullopt;
    red.blocks[index] = {static_cast<uint8_t>(header >> 24 & 0x7f), header >> 10 & 0x3fff,
                         payload.subspan(at, size)};
    at += size;
  }
  red.blocks[red.count] = {payload[4 * red.count], 0, payload.subspan(at)};
  ++red.count;
  return red;
}

size_t writeRed(std::span<const RedBlock> blocks, MutableBytes out) {
  size_t at = 0;
  for (const RedBlock& block : blocks.first(blocks.size() - 1)) {
    write32(out, at, (0x80U | block.payloadType) << 24 | block.age << 10 | block.payload.size());
    at += 4;
  }
  out[at++] = blocks.back().payloadType;
  for (const RedBlock& block : blocks) {
    std::ranges::copy(block.payload, out.subspan(at).begin());
    at += block.payload.size();
  }
  return at;
}

}  // namespace erizo
