#pragma once

#include <cstddef>
#include <cstdint>

namespace erizo {

// Starts to load memory into the cache, and does not wait. Any address is safe.
inline void prefetch(const void* start, size_t size = 1) {
  constexpr uintptr_t kLine = 64;
  const auto first = reinterpret_cast<uintptr_t>(start);
  for (uintptr_t line = first - first % kLine; line < first + size; line += kLine) {
    __builtin_prefetch(reinterpret_cast<const void*>(line));  // NOLINT(performance-no-int-to-ptr)
    // GCC deletes a function that does nothing else.
    asm volatile("");
  }
}

template <class Object>
void prefetchWhole(const Object& object) {
  prefetch(&object, sizeof object);
}

}  // namespace erizo
