#include "codecs/dependency_descriptor.h"

#include <algorithm>
#include <bit>

namespace erizo {
namespace {

constexpr size_t kMandatorySize = 3;
constexpr size_t kFlagsBegin = 8 * kMandatorySize;
constexpr size_t kFlagCount = 5;
constexpr uint32_t kHasStructure = 0x10;
constexpr uint32_t kHasActiveTargets = 0x08;
constexpr uint32_t kHasIndications = 0x04;
constexpr uint32_t kHasFrameDistances = 0x02;
constexpr uint32_t kHasChains = 0x01;
constexpr uint8_t kSwitchIndication = 2;

// The specification's ns(n): one of `range` values, the lower ones a bit shorter.
uint32_t readNonSymmetric(BitReader& bits, uint32_t range) {
  const auto width = static_cast<size_t>(std::bit_width(range));
  const uint32_t shortCodes = (1U << width) - range;
  const uint32_t value = bits.read(width - 1);
  return value < shortCodes ? value : (value << 1) - shortCodes + bits.read(1);
}

uint32_t flagsOf(Bytes descriptor) { return BitReader(descriptor, kFlagsBegin).read(kFlagCount); }

}  // namespace

bool DependencyReader::read(Bytes descriptor, bool afterLoss, PayloadInfo& info) {
  if (afterLoss) wholeSoFar_ = false;
  if (descriptor.size() < kMandatorySize) return false;
  const uint32_t flags = flagsOf(descriptor);
  BitReader bits(descriptor, kFlagsBegin + (descriptor.size() > kMandatorySize ? kFlagCount : 0));
  if ((flags & kHasStructure) != 0) {
    const auto structure = readStructure(bits);
    if (!structure) return false;
    structure_ = *structure;
    active_ = static_cast<uint16_t>((1U << structure_.targetCount) - 1);
  }
  const size_t index =
      ((descriptor[0] & 0x3f) + kMaxTemplates - structure_.firstId) % kMaxTemplates;
  if (index >= structure_.templateCount) return false;

  DependencyLayout layout{.targetCount = structure_.targetCount};
  layout.maskBegin = static_cast<uint16_t>(bits.position());
  layout.active = (flags & kHasActiveTargets) != 0 ? bits.read(structure_.targetCount) : active_;
  layout.maskEnd = static_cast<uint16_t>(bits.position());
  Frame frame = structure_.templates[index];
  readOverrides(bits, flags, frame);
  if (bits.overran()) return false;
  layout.end = static_cast<uint16_t>(bits.position());
  active_ = layout.active;

  info.dependencies = layout;
  info.counters.pictureId = read16(descriptor, 1);
  info.endsLayerFrame = (descriptor[0] & 0x40) != 0;
  describe(frame, info);
  if (const bool startsFrame = (descriptor[0] & 0x80) != 0; startsFrame) {
    followChains(frame, info.counters.pictureId);
  }
  if (info.endsLayerFrame && wholeSoFar_) whole_.set(info.counters.pictureId % whole_.size());
  return true;
}

std::optional<DependencyReader::Structure> DependencyReader::readStructure(BitReader& bits) {
  Structure structure;
  structure.firstId = bits.read(6);
  structure.targetCount = bits.read(5) + 1;
  if (structure.targetCount > kMaxTargets || !readTemplateLayers(bits, structure)) {
    return std::nullopt;
  }
  const auto templates = std::span(structure.templates).first(structure.templateCount);
  for (Frame& frame : templates) {
    for (size_t target = 0; target < structure.targetCount; ++target) {
      frame.indications[target] = bits.read(2);
      if (frame.indications[target] == 0) continue;
      Layer& top = structure.targets[target];
      top = {std::max(top.spatial, frame.layer.spatial),
             std::max(top.temporal, frame.layer.temporal)};
    }
  }
  for (size_t n = 0; n < templates.size(); ++n) {
    while (bits.flag()) bits.read(4);  // the frames that it refers to
  }
  structure.chainCount = readNonSymmetric(bits, structure.targetCount + 1U);
  for (size_t target = 0; structure.chainCount > 0 && target < structure.targetCount; ++target) {
    readNonSymmetric(bits, structure.chainCount);  // the chain that protects it
  }
  for (Frame& frame : templates) {
    for (size_t chain = 0; chain < structure.chainCount; ++chain) {
      frame.chainDistances[chain] = bits.read(4);
    }
  }
  if (const bool hasResolutions = bits.flag(); hasResolutions) {
    for (size_t n = 0; n <= templates.back().layer.spatial; ++n) bits.read(32);
  }
  return bits.overran() ? std::nullopt : std::optional(structure);
}

bool DependencyReader::readTemplateLayers(BitReader& bits, Structure& structure) {
  for (Layer layer; structure.templateCount < kMaxTemplates;) {
    if (layer.spatial > kTopLayer || layer.temporal > kTopLayer) return false;
    structure.templates[structure.templateCount++].layer = layer;
    const uint32_t next = bits.read(2);
    if (next == 1) ++layer.temporal;
    if (next == 2) layer = {static_cast<uint8_t>(layer.spatial + 1), 0};
    if (next == 3) return true;
  }
  return false;
}

void DependencyReader::readOverrides(BitReader& bits, uint32_t flags, Frame& frame) const {
  if ((flags & kHasIndications) != 0) {
    for (size_t n = 0; n < structure_.targetCount; ++n) frame.indications[n] = bits.read(2);
  }
  if ((flags & kHasFrameDistances) != 0) {
    while (const size_t nibbles = bits.read(2)) bits.read(4 * nibbles);
  }
  if ((flags & kHasChains) != 0) {
    for (size_t n = 0; n < structure_.chainCount; ++n) frame.chainDistances[n] = bits.read(8);
  }
}

void DependencyReader::describe(const Frame& frame, PayloadInfo& info) const {
  info.layer = frame.layer;
  info.switchFrom = frame.layer.temporal;
  for (size_t index = 0; index < structure_.targetCount; ++index) {
    const Layer target = structure_.targets[index];
    if (frame.indications[index] == kSwitchIndication && target.spatial == frame.layer.spatial) {
      info.switchTo = std::max(info.switchTo, target.temporal);
    }
    for (uint8_t layer = 0; layer < kLayerCount; ++layer) {
      if (target.spatial <= layer) info.dependencies.upToSpatial[layer] |= 1U << index;
      if (target.temporal <= layer) info.dependencies.upToTemporal[layer] |= 1U << index;
    }
  }
}

void DependencyReader::followChains(const Frame& frame, uint16_t number) {
  const size_t skipped =
      std::min<size_t>(static_cast<uint16_t>(number - lastNumber_), whole_.size());
  for (size_t age = 0; age < skipped; ++age) whole_.reset((number - age) % whole_.size());
  lastNumber_ = number;
  wholeSoFar_ = true;
  for (size_t chain = 0; chain < kMaxTargets; ++chain) {
    const size_t distance = frame.chainDistances[chain];
    if (distance == 0) {
      brokenChains_.reset(chain);
    } else if (!whole_.test((number - distance) % whole_.size())) {
      brokenChains_.set(chain);
    }
  }
}

size_t rewriteDependencies(Bytes descriptor, const DependencyLayout& layout, uint16_t frameNumber,
                           Layer layer, MutableBytes out) {
  size_t size = descriptor.size();
  if (layout.targetCount > 1 && (descriptor[0] & 0x80) != 0) {
    BitWriter bits(out);
    bits.write(descriptor[0] << 16, kFlagsBegin);
    bits.write(flagsOf(descriptor) | kHasActiveTargets, kFlagCount);
    bits.copy(descriptor, kFlagsBegin + kFlagCount, layout.maskBegin);
    bits.write(
        layout.active & layout.upToSpatial[layer.spatial] & layout.upToTemporal[layer.temporal],
        layout.targetCount);
    bits.copy(descriptor, layout.maskEnd, layout.end);
    size = bits.size();
  } else {
    std::ranges::copy(descriptor, out.begin());
  }
  write16(out, 1, frameNumber);
  return size;
}

}  // namespace erizo
