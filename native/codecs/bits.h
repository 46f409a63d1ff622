#pragma once

#include "runtime/bytes.h"

namespace erizo {

// Most significant bit first. Past the end it gives zeros, and overran() says so.
class BitReader {
 public:
  explicit BitReader(Bytes bytes, size_t position = 0) : bytes_(bytes), position_(position) {}

  uint32_t read(size_t count) {
    uint32_t value = 0;
    for (; count > 0; --count, ++position_) {
      const uint8_t byte = position_ / 8 < bytes_.size() ? bytes_[position_ / 8] : 0;
      value = value << 1 | (byte >> (7 - position_ % 8) & 1);
    }
    return value;
  }
  bool flag() { return read(1) != 0; }

  size_t position() const { return position_; }
  bool overran() const { return position_ > 8 * bytes_.size(); }

 private:
  Bytes bytes_;
  size_t position_;
};

// The caller has made sure of the room.
class BitWriter {
 public:
  explicit BitWriter(MutableBytes bytes) : bytes_(bytes) {}

  void write(uint32_t value, size_t count) {
    for (; count > 0; --count, ++position_) {
      if (position_ % 8 == 0) bytes_[position_ / 8] = 0;
      bytes_[position_ / 8] |= (value >> (count - 1) & 1) << (7 - position_ % 8);
    }
  }
  void copy(Bytes from, size_t begin, size_t end) {
    for (BitReader reader(from, begin); reader.position() < end;) write(reader.read(1), 1);
  }

  size_t size() const { return (position_ + 7) / 8; }

 private:
  MutableBytes bytes_;
  size_t position_ = 0;
};

}  // namespace erizo
