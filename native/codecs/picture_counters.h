#pragma once

#include <optional>

#include "codecs/payload_info.h"
#include "runtime/bytes.h"

namespace erizo {

// Reads a VP8 or VP9 payload descriptor byte by byte. Past the end it gives zeros, so that the size
// is checked once, afterwards.
class DescriptorReader {
 public:
  explicit DescriptorReader(Bytes payload) : payload_(payload) {}

  uint8_t next() { return ++at_ <= payload_.size() ? payload_[at_ - 1] : 0; }
  void readPictureId(PayloadInfo& info);
  void readBaseLayerIndex(PayloadInfo& info);

  uint8_t position() const { return static_cast<uint8_t>(at_); }
  void skip(size_t count) { at_ += count; }
  Bytes rest() const { return hasMore() ? payload_.subspan(at_) : Bytes{}; }
  bool hasMore() const { return at_ < payload_.size(); }

 private:
  Bytes payload_;
  size_t at_ = 0;
};

// Overwrites the counters that the payload has, each at the width it has.
void writeCounters(MutableBytes payload, CounterPositions positions, PictureCounters counters);

// Keeps the counters continuous for one subscriber. It is given packets in order.
class CounterRewriter {
 public:
  void restartAt(PictureCounters input);
  void leaveOutPicture() { --offset_.pictureId; }
  PictureCounters map(PictureCounters input);

 private:
  PictureCounters offset_;
  std::optional<PictureCounters> last_;
};

}  // namespace erizo
