#pragma once

#include <algorithm>
#include <array>

#include "runtime/packet.h"

namespace erizo {

// RFC 4571: each datagram follows its length, in 16 bits.
inline constexpr size_t kTcpLengthSize = 2;

// Cuts a TCP stream into its datagrams, wherever the reads happen to end.
class TcpDeframer {
 public:
  static constexpr size_t kMaxFrameSize = Packet::kCapacity;

  // Calls `onFrame(Bytes)` for each frame that `input` completes; the bytes last for that call.
  // Empty frames are skipped, and so are those above kMaxFrameSize, whose number it returns.
  template <class Handler>
  size_t read(Bytes input, const Handler& onFrame) {
    size_t oversized = 0;
    while (!input.empty()) {
      if (lengthBytes_ < kTcpLengthSize) {
        length_ = length_ << 8 | input.front();
        input = input.subspan(1);
        if (++lengthBytes_ < kTcpLengthSize) continue;
      }
      const Bytes part = input.first(std::min(input.size(), length_ - filled_));
      input = input.subspan(part.size());
      const bool fits = length_ <= kMaxFrameSize;
      if (fits) std::ranges::copy(part, frame_.begin() + filled_);
      filled_ += part.size();
      if (filled_ < length_) break;

      const size_t size = length_;
      lengthBytes_ = length_ = filled_ = 0;
      if (!fits) ++oversized;
      if (fits && size > 0) onFrame(Bytes(frame_).first(size));
    }
    return oversized;
  }

 private:
  size_t lengthBytes_ = 0;
  size_t length_ = 0;
  size_t filled_ = 0;
  std::array<uint8_t, kMaxFrameSize> frame_{};
};

}  // namespace erizo
