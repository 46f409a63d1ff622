#pragma once

#include <algorithm>

#include "support/packets.h"

namespace erizo::fuzz {

// Hands out a fuzzer's bytes as numbers and chunks. Past the end it gives zeros.
class Input {
 public:
  explicit Input(Bytes bytes) : rest_(bytes) {}

  bool empty() const { return rest_.empty(); }

  uint8_t byte() { return empty() ? 0 : take(1)[0]; }
  uint16_t word() {
    const uint8_t high = byte();
    return static_cast<uint16_t>(high << 8 | byte());
  }
  int16_t signedWord() { return static_cast<int16_t>(word()); }
  bool flag() { return (byte() & 1) != 0; }
  // `Enum` ends with kCount.
  template <class Enum>
  Enum choice() {
    return static_cast<Enum>(byte() % static_cast<uint8_t>(Enum::kCount));
  }
  // From microseconds to half a minute, with every scale equally likely.
  Duration pause() {
    const uint8_t value = byte();
    return Duration{int64_t{8 + value % 8} << (value / 8 * 21 / 31)};
  }

  // Copies, so that ASan sees a read past their end.
  Buffer chunk(size_t maxSize = 1500) { return copy(word() % (maxSize + 1)); }
  Buffer rest() { return copy(rest_.size()); }

 private:
  Bytes take(size_t size) {
    const Bytes taken = rest_.first(std::min(size, rest_.size()));
    rest_ = rest_.subspan(taken.size());
    return taken;
  }
  Buffer copy(size_t size) {
    const Bytes taken = take(size);
    return {taken.begin(), taken.end()};
  }

  Bytes rest_;
};

// For seeds: the bytes that Input reads back as these values.

// Input::pause() makes about 2 ms, 40 ms and 1 s of these.
inline constexpr uint8_t kShortPause = 96;
inline constexpr uint8_t kFramePause = 146;
inline constexpr uint8_t kLongPause = 208;

template <class Enum>
Buffer step(Enum choice, const Buffer& arguments = {}) {
  return join({{static_cast<uint8_t>(choice)}, arguments});
}

inline Buffer chunkOf(const Buffer& bytes) {
  return join(
      {{static_cast<uint8_t>(bytes.size() >> 8), static_cast<uint8_t>(bytes.size())}, bytes});
}

inline Buffer repeated(size_t times, const Buffer& bytes) {
  Buffer all;
  while (times-- > 0) all.insert(all.end(), bytes.begin(), bytes.end());
  return all;
}

}  // namespace erizo::fuzz
