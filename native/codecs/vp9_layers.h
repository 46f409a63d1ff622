#pragma once

#include <array>
#include <vector>

#include "codecs/bits.h"

namespace erizo {

// Makes one VP9 superframe of the spatial layers of a picture. An encoder marks every layer as
// shown, and FFmpeg's decoder would show them all in turn, so all but the last are rewritten as
// hidden. It must be given each picture since a keyframe.
class Vp9Layers {
 public:
  static constexpr size_t kMaxCount = 8;

  std::vector<uint8_t> join(std::span<const Bytes> layers);

 private:
  // What hiding a frame takes. Positions are in bits.
  struct Header {
    // 0 if it is not known, and if the frame only repeats another.
    uint32_t width = 0;
    bool keyframe = false;
    bool shown = false;
    size_t shownAt = 0;
    // Of a shown inter frame alone.
    size_t end = 0;
  };

  Header read(Bytes frame);
  uint32_t readInterFrameWidth(BitReader& bits) const;
  static void appendHidden(std::vector<uint8_t>& out, Bytes frame, const Header& header);

  // Of each reference picture. The length of a header depends on its frame's.
  std::array<uint32_t, 8> widths_{};
};

}  // namespace erizo
