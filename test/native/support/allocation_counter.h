#pragma once

#include <cstddef>

namespace erizo {

// Counts the heap allocations of the whole process since its construction: on every thread, by
// `new` or `malloc`, in our code or in a library.
class AllocationCounter {
 public:
  AllocationCounter();

  size_t count() const;

 private:
  size_t start_;
};

}  // namespace erizo
