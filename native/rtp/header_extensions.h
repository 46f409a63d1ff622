#pragma once

#include <algorithm>
#include <array>
#include <string_view>

#include "rtp/rtp_header.h"

namespace erizo {

enum class Extension : uint8_t {
  kMid,
  kAudioLevel,
  kVideoOrientation,
  kRid,
  kRepairedRid,
  kTransportSequence,
  kDependencies
};

struct ExtensionKind {
  std::string_view uri;
  // Longer values are ignored, which bounds what a forwarded header can grow to.
  size_t maxSize;
};

inline constexpr std::array kExtensionKinds{
    ExtensionKind{"urn:ietf:params:rtp-hdrext:sdes:mid", 16},
    ExtensionKind{"urn:ietf:params:rtp-hdrext:ssrc-audio-level", 1},
    ExtensionKind{"urn:3gpp:video-orientation", 1},
    ExtensionKind{"urn:ietf:params:rtp-hdrext:sdes:rtp-stream-id", 16},
    ExtensionKind{"urn:ietf:params:rtp-hdrext:sdes:repaired-rtp-stream-id", 16},
    ExtensionKind{"http://www.ietf.org/id/draft-holmer-rmcat-transport-wide-cc-extensions-01", 2},
    ExtensionKind{
        "https://aomediacodec.github.io/av1-rtp-spec/#dependency-descriptor-rtp-header-extension",
        252},
};

constexpr const ExtensionKind& kindOfExtension(Extension extension) {
  return kExtensionKinds[static_cast<size_t>(extension)];
}

// The ids that one client gave the extensions. They differ from hop to hop.
class ExtensionMap {
 public:
  // Ignores a URI that the core has no use for.
  void add(std::string_view uri, uint8_t id);

  // 0 if it was not negotiated.
  uint8_t idOf(Extension extension) const { return ids_[static_cast<size_t>(extension)]; }
  std::optional<Extension> withId(uint8_t id) const;
  bool needsTwoByteForm() const { return needsTwoByteForm_; }

 private:
  std::array<uint8_t, kExtensionKinds.size()> ids_{};
  bool needsTwoByteForm_ = false;
};

// Where the known extensions are in one packet (RFC 8285).
class ExtensionValues {
 public:
  ExtensionValues() = default;
  // Reads up to the first malformed element.
  ExtensionValues(Bytes packet, const RtpHeader& header, const ExtensionMap& map);

  // Empty if absent.
  Bytes get(Extension extension, Bytes packet) const {
    return slices_[static_cast<size_t>(extension)].of(packet);
  }

 private:
  std::array<Slice, kExtensionKinds.size()> slices_{};
};

// Writes an extension block under one client's ids.
class ExtensionWriter {
 public:
  static constexpr size_t kMaxSize = [] {
    size_t size = 4;
    for (const ExtensionKind& kind : kExtensionKinds) size += 2 + kind.maxSize;
    return roundUp(size, 4);
  }();

  // A value over 16 bytes needs `longValues`.
  ExtensionWriter(MutableBytes out, const ExtensionMap& map, bool longValues = false)
      : out_(out), map_(map), twoByte_(longValues || map.needsTwoByteForm()) {}

  // Does nothing for an empty value, or an extension that the client did not negotiate.
  void add(Extension extension, Bytes value) {
    const uint8_t id = map_.idOf(extension);
    if (id == 0 || value.empty()) return;
    if (twoByte_) {
      out_[size_++] = id;
      out_[size_++] = static_cast<uint8_t>(value.size());
    } else {
      out_[size_++] = static_cast<uint8_t>(id << 4 | (value.size() - 1));
    }
    for (const uint8_t byte : value) out_[size_++] = byte;
  }

  // Returns the block's size: 0 if nothing was added.
  size_t finish();

 private:
  static constexpr size_t kBlockHeaderSize = 4;

  MutableBytes out_;
  const ExtensionMap& map_;
  bool twoByte_;
  size_t size_ = kBlockHeaderSize;
};

}  // namespace erizo
