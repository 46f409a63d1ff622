#pragma once

#include <bitset>
#include <optional>

#include "codecs/bits.h"
#include "codecs/payload_info.h"

// The dependency descriptor of the AV1 RTP specification, appendix A.
namespace erizo {

// Reads one stream's descriptors, in order. Most name only a template, which the last keyframe
// gave.
class DependencyReader {
 public:
  // Adds the layer, the switch point and the layout to `info`. False if the descriptor is malformed
  // or its template unknown. `afterLoss` says that the packet before this one never came.
  bool read(Bytes descriptor, bool afterLoss, PayloadInfo& info);

  // A frame that later ones cannot do without has been lost: only a keyframe helps.
  bool chainBroken() const { return brokenChains_.any(); }

 private:
  static constexpr size_t kMaxTemplates = 64;
  // The format allows 32; three layers of each kind need 9.
  static constexpr size_t kMaxTargets = 16;

  struct Frame {
    Layer layer;
    // Two bits for each decode target.
    std::array<uint8_t, kMaxTargets> indications{};
    std::array<uint8_t, kMaxTargets> chainDistances{};
  };
  struct Structure {
    uint8_t firstId = 0;
    uint8_t templateCount = 0;
    uint8_t targetCount = 0;
    uint8_t chainCount = 0;
    std::array<Frame, kMaxTemplates> templates{};
    std::array<Layer, kMaxTargets> targets{};
  };

  static std::optional<Structure> readStructure(BitReader& bits);
  static bool readTemplateLayers(BitReader& bits, Structure& structure);
  void readOverrides(BitReader& bits, uint32_t flags, Frame& frame) const;
  void describe(const Frame& frame, PayloadInfo& info) const;
  void followChains(const Frame& frame, uint16_t number);

  Structure structure_;
  uint16_t active_ = 0;
  // By frame number, modulo the farthest that a chain can reach back.
  std::bitset<256> whole_;
  uint16_t lastNumber_ = 0;
  bool wholeSoFar_ = false;
  std::bitset<kMaxTargets> brokenChains_;
};

// By which a rewritten descriptor can grow: its flags and the mask.
inline constexpr size_t kMaxDescriptorGrowth = 3;

// Copies a descriptor with a new frame number and, where a frame starts, with only the decode
// targets up to `layer` marked active. Returns its size.
size_t rewriteDependencies(Bytes descriptor, const DependencyLayout& layout, uint16_t frameNumber,
                           Layer layer, MutableBytes out);

}  // namespace erizo
