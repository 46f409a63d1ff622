#include "rtp/header_extensions.h"

namespace erizo {
namespace {

constexpr uint16_t kOneByteProfile = 0xbede;
constexpr uint16_t kTwoByteProfile = 0x1000;
constexpr uint8_t kMaxOneByteId = 14;

}  // namespace

void ExtensionMap::add(std::string_view uri, uint8_t id) {
  for (size_t index = 0; index < kExtensionKinds.size(); ++index) {
    if (kExtensionKinds[index].uri != uri) continue;
    ids_[index] = id;
    needsTwoByteForm_ = needsTwoByteForm_ || id > kMaxOneByteId;
  }
}

std::optional<Extension> ExtensionMap::withId(uint8_t id) const {
  const auto* const found = std::ranges::find(ids_, id);
  if (id == 0 || found == ids_.end()) return std::nullopt;
  return static_cast<Extension>(found - ids_.begin());
}

ExtensionValues::ExtensionValues(Bytes packet, const RtpHeader& header, const ExtensionMap& map) {
  const bool twoByte = (header.extensionProfile & 0xfff0) == kTwoByteProfile;
  if (!twoByte && header.extensionProfile != kOneByteProfile) return;

  size_t at = header.extensions.offset;
  const size_t end = at + header.extensions.size;
  while (at < end) {
    const uint8_t first = packet[at++];
    if (first == 0) continue;  // padding
    const uint8_t id = twoByte ? first : first >> 4;
    if (twoByte ? at == end : id > kMaxOneByteId) return;
    const size_t size = twoByte ? packet[at++] : (first & 0x0f) + 1;
    if (at + size > end) return;
    if (const auto extension = map.withId(id)) {
      const auto index = static_cast<size_t>(*extension);
      if (size <= kExtensionKinds[index].maxSize) {
        slices_[index] = {static_cast<uint16_t>(at), static_cast<uint16_t>(size)};
      }
    }
    at += size;
  }
}

size_t ExtensionWriter::finish() {
  if (size_ == kBlockHeaderSize) return 0;
  while (size_ % 4 != 0) out_[size_++] = 0;
  write16(out_, 0, twoByte_ ? kTwoByteProfile : kOneByteProfile);
  write16(out_, 2, static_cast<uint16_t>((size_ - kBlockHeaderSize) / 4));
  return size_;
}

}  // namespace erizo
