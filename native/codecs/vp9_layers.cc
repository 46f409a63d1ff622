#include "codecs/vp9_layers.h"

// The syntax is that of the VP9 specification, section 6.2 and Annex B.
namespace erizo {
namespace {

void skipIfFlagged(BitReader& bits, size_t size, int times = 1) {
  while (times-- > 0) bits.read(bits.flag() ? size : 0);
}

void skipColorConfig(BitReader& bits, uint32_t profile) {
  constexpr uint32_t kRgb = 7;
  if (profile >= 2) bits.flag();
  const bool hasSubsampling = profile % 2 == 1;
  if (bits.read(3) == kRgb) {
    bits.read(hasSubsampling ? 1 : 0);
  } else {
    bits.read(hasSubsampling ? 4 : 1);
  }
}

uint32_t readFrameWidth(BitReader& bits) { return (bits.read(32) >> 16) + 1; }

void skipSegmentation(BitReader& bits) {
  if (!bits.flag()) return;
  if (const bool updatesMap = bits.flag(); updatesMap) {
    skipIfFlagged(bits, 8, 7);
    skipIfFlagged(bits, 8, bits.flag() ? 3 : 0);
  }
  if (const bool updatesData = bits.flag(); !updatesData) return;
  bits.flag();
  for (int segment = 0; segment < 8; ++segment) {
    for (const size_t featureSize : {9, 7, 2, 0}) skipIfFlagged(bits, featureSize);
  }
}

void skipTileInfo(BitReader& bits, uint32_t width) {
  const uint32_t superblocks = (width + 63) / 64;
  uint32_t columnsLog2 = 0;
  while (64U << columnsLog2 < superblocks) ++columnsLog2;
  while (superblocks >> (columnsLog2 + 1) >= 4 && bits.flag()) ++columnsLog2;
  skipIfFlagged(bits, 1);
}

// From after the frame size to the end of the uncompressed header.
void skipInterFrameSettings(BitReader& bits, bool errorResilient, uint32_t width) {
  skipIfFlagged(bits, 32);  // render size
  bits.flag();              // precision of motion vectors
  if (const bool switchableFilter = bits.flag(); !switchableFilter) bits.read(2);
  bits.read(errorResilient ? 2 : 4);  // frame context
  bits.read(9);                       // loop filter
  if (const bool hasDeltas = bits.flag(); hasDeltas) skipIfFlagged(bits, 7, bits.flag() ? 6 : 0);
  bits.read(8);  // quantizer
  skipIfFlagged(bits, 5, 3);
  skipSegmentation(bits);
  skipTileInfo(bits, width);
  bits.read(16);  // size of the compressed header
}

}  // namespace

std::vector<uint8_t> Vp9Layers::join(std::span<const Bytes> layers) {
  std::vector<Header> headers;
  for (const Bytes layer : layers) headers.push_back(read(layer));

  const auto marker = static_cast<uint8_t>(0xd8 | (layers.size() - 1));
  std::vector<uint8_t> frames;
  std::vector<uint8_t> index{marker};
  for (size_t n = 0; n < layers.size(); ++n) {
    const size_t begin = frames.size();
    // A frame takes motion vectors from one of its own size before it, unless that is hidden.
    if (headers[n].shown && n + 1 < layers.size() && headers[n + 1].width != headers[n].width) {
      appendHidden(frames, layers[n], headers[n]);
    } else {
      append(frames, layers[n]);
    }
    const size_t size = frames.size() - begin;
    for (int shift = 0; shift < 32; shift += 8)
      index.push_back(static_cast<uint8_t>(size >> shift));
  }
  index.push_back(marker);
  if (layers.size() > 1) append(frames, index);
  return frames;
}

Vp9Layers::Header Vp9Layers::read(Bytes frame) {
  constexpr size_t kSyncCodeSize = 24;
  BitReader bits(frame, 2);
  uint32_t profile = bits.read(1);
  profile |= bits.read(1) << 1;
  if (profile == 3) bits.flag();
  if (const bool repeatsAnother = bits.flag(); repeatsAnother) return {};

  Header header{.keyframe = !bits.flag(), .shownAt = bits.position()};
  header.shown = bits.flag();
  const bool errorResilient = bits.flag();
  const bool intraOnly = !header.keyframe && !header.shown && bits.flag();
  if (!header.keyframe && !errorResilient) bits.read(2);
  if (header.keyframe || intraOnly) bits.read(kSyncCodeSize);
  if (header.keyframe || (intraOnly && profile > 0)) skipColorConfig(bits, profile);
  const uint32_t refreshed = header.keyframe ? 0xff : bits.read(8);
  if (header.keyframe || intraOnly) {
    header.width = readFrameWidth(bits);
  } else {
    header.width = readInterFrameWidth(bits);
    skipInterFrameSettings(bits, errorResilient, header.width);
    header.end = bits.position();
  }
  if (bits.overran() || header.width == 0) return {};
  for (size_t slot = 0; slot < widths_.size(); ++slot) {
    if ((refreshed >> slot & 1) != 0) widths_[slot] = header.width;
  }
  return header;
}

uint32_t Vp9Layers::readInterFrameWidth(BitReader& bits) const {
  std::array<uint32_t, 3> references{};
  for (uint32_t& slot : references) slot = bits.read(4) >> 1;
  for (const uint32_t slot : references) {
    if (bits.flag()) return widths_[slot];
  }
  return readFrameWidth(bits);
}

void Vp9Layers::appendHidden(std::vector<uint8_t>& out, Bytes frame, const Header& header) {
  if (header.keyframe) {
    const size_t begin = out.size();
    append(out, frame);
    out[begin] &= ~(0x80 >> header.shownAt);
    return;
  }
  // A hidden inter frame has one bit more, which says that it is not intra-only.
  std::vector<uint8_t> rewritten(header.end / 8 + 1);
  BitWriter writer(rewritten);
  writer.copy(frame, 0, header.shownAt);
  writer.write(0, 1);
  writer.copy(frame, header.shownAt + 1, header.shownAt + 2);
  writer.write(0, 1);
  writer.copy(frame, header.shownAt + 2, header.end);
  append(out, rewritten);
  append(out, frame.subspan((header.end + 7) / 8));
}

}  // namespace erizo
