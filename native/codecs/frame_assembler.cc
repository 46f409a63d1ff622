#include "codecs/frame_assembler.h"

#include <utility>

#include "codecs/h264.h"
#include "codecs/vp8.h"
#include "codecs/vp9.h"

namespace erizo {
namespace {

// Takes it off the front of `bytes`.
std::optional<size_t> takeLeb128(Bytes& bytes) {
  size_t value = 0;
  for (size_t index = 0; index < bytes.size() && index < 8; ++index) {
    value |= size_t{bytes[index] & 0x7fU} << 7 * index;
    if ((bytes[index] & 0x80) != 0) continue;
    bytes = bytes.subspan(index + 1);
    return value;
  }
  return std::nullopt;
}

void appendLeb128(std::vector<uint8_t>& out, size_t value) {
  for (; value > 0x7f; value >>= 7) out.push_back(static_cast<uint8_t>(value | 0x80));
  out.push_back(static_cast<uint8_t>(value));
}

}  // namespace

void FrameAssembler::add(Bytes payload) {
  broken_ = broken_ || payload.empty() || !addPayload(payload) ||
            frame_.size() + obu_.size() > kMaxFrameSize;
}

std::vector<uint8_t> FrameAssembler::take() {
  std::vector<uint8_t> frame = std::exchange(frame_, {});
  const std::vector<size_t> layerEnds = std::exchange(layerEnds_, {});
  const bool isWhole = !broken_ && !inUnit_;
  broken_ = inUnit_ = false;
  obu_.clear();
  if (!isWhole) return {};
  if (layerEnds.empty()) return frame;

  std::vector<Bytes> layers;
  layers.reserve(layerEnds.size());
  size_t begin = 0;
  for (const size_t end : layerEnds) {
    layers.push_back(Bytes(frame).first(end).subspan(std::exchange(begin, end)));
  }
  return vp9Layers_.join(layers);
}

bool FrameAssembler::addPayload(Bytes payload) {
  switch (codec_) {
    case Codec::kVp8:
      return addVp8(payload);
    case Codec::kVp9:
      return addVp9(payload);
    case Codec::kH264:
      return addH264(payload);
    case Codec::kAv1:
      return addAv1(payload);
    default:
      return false;
  }
}

bool FrameAssembler::addVp8(Bytes payload) {
  const Bytes data = vp8Data(payload);
  const bool starts = (payload[0] & 0x17) == 0x10;
  if (data.empty() || starts != frame_.empty()) return false;
  append(frame_, data);
  return true;
}

bool FrameAssembler::addVp9(Bytes payload) {
  const Bytes data = vp9Data(payload);
  const bool starts = (payload[0] & 0x08) != 0;
  if (data.empty() || starts == inUnit_) return false;
  append(frame_, data);
  inUnit_ = (payload[0] & 0x04) == 0;
  if (!inUnit_) layerEnds_.push_back(frame_.size());
  return layerEnds_.size() <= Vp9Layers::kMaxCount;
}

bool FrameAssembler::addH264(Bytes payload) {
  if (!parseH264(payload)) return false;
  const uint8_t type = h264::unitType(payload[0]);
  if (type == h264::kFragment) {
    const bool starts = (payload[1] & 0x80) != 0;
    if (starts == inUnit_) return false;
    const auto header = static_cast<uint8_t>((payload[0] & 0xe0) | h264::unitType(payload[1]));
    if (starts) beginNalUnit({&header, 1});
    append(frame_, payload.subspan(2));
    inUnit_ = (payload[1] & 0x40) == 0;
    return true;
  }
  if (inUnit_ || type > h264::kAggregation) return false;
  if (type != h264::kAggregation) {
    beginNalUnit(payload);
    return true;
  }
  for (size_t at = 1; at < payload.size(); at += 2 + read16(payload, at)) {
    beginNalUnit(payload.subspan(at + 2, read16(payload, at)));
  }
  return true;
}

void FrameAssembler::beginNalUnit(Bytes start) {
  frame_.insert(frame_.end(), {0, 0, 0, 1});
  append(frame_, start);
}

// The aggregation header says whether the first element continues an OBU, whether the last is to be
// continued, and how many there are. If it gives their number, the last has no length.
bool FrameAssembler::addAv1(Bytes payload) {
  if (const bool continues = (payload[0] & 0x80) != 0; continues != inUnit_) return false;
  inUnit_ = (payload[0] & 0x40) != 0;
  const int count = payload[0] >> 4 & 0x03;
  Bytes rest = payload.subspan(1);
  for (int element = 1; !rest.empty(); ++element) {
    const auto size = element == count ? rest.size() : takeLeb128(rest);
    if (!size || *size > rest.size()) return false;
    append(obu_, rest.first(*size));
    rest = rest.subspan(*size);
    if ((!rest.empty() || !inUnit_) && !endObu()) return false;
  }
  return true;
}

bool FrameAssembler::endObu() {
  constexpr uint8_t kHasExtension = 0x04;
  constexpr uint8_t kHasSize = 0x02;
  if (obu_.empty()) return true;
  const size_t headerSize = (obu_[0] & kHasExtension) != 0 ? 2 : 1;
  if (obu_.size() < headerSize) return false;
  Bytes body = Bytes(obu_).subspan(headerSize);
  if ((obu_[0] & kHasSize) != 0) {
    const auto size = takeLeb128(body);
    if (size != body.size()) return false;
  }
  obu_[0] |= kHasSize;
  append(frame_, Bytes(obu_).first(headerSize));
  appendLeb128(frame_, body.size());
  append(frame_, body);
  obu_.clear();
  return true;
}

}  // namespace erizo
