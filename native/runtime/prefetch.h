#pragma once

#include <cstddef>
#include <cstdint>

namespace erizo {

// Starts to load memory into the cache, and does not wait. Any address is safe.
inline void prefetch(const void* start, size_t size = 1) {
  constexpr uintptr_t kLine = 64;
  const auto* bytes = static_cast<const char*>(start);
  const size_t misalignment = reinterpret_cast<uintptr_t>(start) % kLine;
  for (size_t offset = 0; offset < misalignment + size; offset += kLine) {
    __builtin_prefetch(bytes + offset);
    // GCC deletes a function that does nothing else.
    asm volatile("");
  }
}

template <class Object>
void prefetchWhole(const Object& object) {
  prefetch(&object, sizeof object);
}

}  // namespace erizo
