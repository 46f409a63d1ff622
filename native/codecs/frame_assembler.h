#pragma once

#include <vector>

#include "codecs/codec.h"
#include "codecs/vp9_layers.h"

namespace erizo {

// Joins the RTP payloads of one picture, given in order and with none missing, into what a
// container holds: a VP8 frame, a VP9 frame or superframe, H.264 in Annex B, or AV1's OBUs with
// their sizes.
class FrameAssembler {
 public:
  static constexpr size_t kMaxFrameSize = size_t{4} << 20;

  explicit FrameAssembler(Codec codec) : codec_(codec) {}

  void add(Bytes payload);
  // Empty if the picture was malformed, cut short or too large. The next one can then be added.
  std::vector<uint8_t> take();

 private:
  bool addPayload(Bytes payload);
  bool addVp8(Bytes payload);
  bool addVp9(Bytes payload);
  bool addH264(Bytes payload);
  bool addAv1(Bytes payload);
  void beginNalUnit(Bytes start);
  bool endObu();

  Codec codec_;
  std::vector<uint8_t> frame_;
  // Between two fragments of a VP9 layer, an H.264 unit or an OBU.
  bool inUnit_ = false;
  bool broken_ = false;
  std::vector<uint8_t> obu_;
  // Where each VP9 layer ends.
  std::vector<size_t> layerEnds_;
  Vp9Layers vp9Layers_;
};

}  // namespace erizo
