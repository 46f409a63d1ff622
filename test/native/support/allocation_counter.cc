#include "support/allocation_counter.h"

#include <malloc.h>

#include <atomic>
#include <cerrno>
#include <cstdlib>

namespace {

// Relaxed, so that counting orders nothing and hides no race from ThreadSanitizer.
constinit std::atomic<size_t> allocationTotal{0};

void countAllocation() { allocationTotal.fetch_add(1, std::memory_order_relaxed); }

}  // namespace

// The C library and the sanitizers dictate these names.
// NOLINTBEGIN(bugprone-reserved-identifier,readability-identifier-naming)
#pragma GCC visibility push(default)
extern "C" {

#ifdef ERIZO_SANITIZED

// A sanitizer owns malloc, and calls this after each allocation.
void __sanitizer_malloc_hook(const volatile void* /*memory*/, size_t /*size*/) {
  countAllocation();
}

#else

// The executable's definitions take the place of glibc's in every library, `new` included.
void* __libc_malloc(size_t size);
void* __libc_calloc(size_t count, size_t size);
void* __libc_realloc(void* memory, size_t size);
void* __libc_memalign(size_t alignment, size_t size);

void* malloc(size_t size) noexcept {
  countAllocation();
  return __libc_malloc(size);
}

void* calloc(size_t count, size_t size) noexcept {
  countAllocation();
  return __libc_calloc(count, size);
}

void* realloc(void* memory, size_t size) noexcept {
  countAllocation();
  return __libc_realloc(memory, size);
}

void* memalign(size_t alignment, size_t size) noexcept {
  countAllocation();
  return __libc_memalign(alignment, size);
}

void* aligned_alloc(size_t alignment, size_t size) noexcept { return memalign(alignment, size); }

int posix_memalign(void** memory, size_t alignment, size_t size) noexcept {
  *memory = memalign(alignment, size);
  return *memory != nullptr ? 0 : ENOMEM;
}

#endif
}
#pragma GCC visibility pop
// NOLINTEND(bugprone-reserved-identifier,readability-identifier-naming)

namespace erizo {

AllocationCounter::AllocationCounter() : start_(allocationTotal.load(std::memory_order_relaxed)) {}

size_t AllocationCounter::count() const {
  return allocationTotal.load(std::memory_order_relaxed) - start_;
}

}  // namespace erizo
