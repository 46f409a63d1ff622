#pragma once

#include <algorithm>
#include <cstdint>
#include <optional>

namespace erizo {

// The signed distance from `from` to `to` on a counter that wraps at 2^Bits.
template <int Bits>
constexpr int64_t wrappedDistance(int64_t from, int64_t to) {
  constexpr int64_t kRange = int64_t{1} << Bits;
  const int64_t forward = (to - from) & (kRange - 1);
  return forward < kRange / 2 ? forward : forward - kRange;
}

// Widens a wrapping counter to 64 bits, so that everything downstream can use plain comparisons.
template <int Bits>
class Unwrapper {
 public:
  int64_t unwrap(int64_t value) {
    const int64_t highest = highest_.value_or(value);
    const int64_t unwrapped = highest + wrappedDistance<Bits>(highest, value);
    highest_ = std::max(highest, unwrapped);
    return unwrapped;
  }

  // Leaves the counter as it is, for a value that is not to be trusted with it.
  int64_t peek(int64_t value) const { return Unwrapper(*this).unwrap(value); }

 private:
  std::optional<int64_t> highest_;
};

}  // namespace erizo
