#include "support/allocation_counter.h"

#include <gtest/gtest.h>
#include <openssl/crypto.h>

#include <cstdlib>
#include <memory>
#include <thread>

namespace erizo {
namespace {

TEST(AllocationCounterTest, CountsNothingWhenNothingIsAllocated) {
  const auto earlier = std::make_unique<int>();
  const AllocationCounter counter;
  EXPECT_EQ(counter.count(), 0U);
}

TEST(AllocationCounterTest, CountsNew) {
  struct alignas(128) OverAligned {};
  const AllocationCounter counter;
  const auto plain = std::make_unique<int>();
  const auto aligned = std::make_unique<OverAligned>();
  EXPECT_EQ(counter.count(), 2U);
}

TEST(AllocationCounterTest, CountsTheMallocFamilyAlsoInsideLibraries) {
  const AllocationCounter counter;
  OPENSSL_free(OPENSSL_realloc(OPENSSL_malloc(8), 4096));
  void* volatile zeroed = std::calloc(1, 8);
  std::free(zeroed);
  EXPECT_EQ(counter.count(), 3U);
}

TEST(AllocationCounterTest, CountsOtherThreads) {
  constexpr size_t kAllocations = 1000;  // Far more than starting a thread takes.
  const AllocationCounter counter;
  std::thread([] {
    for (size_t i = 0; i < kAllocations; ++i) const auto allocated = std::make_unique<int>();
  }).join();
  EXPECT_GE(counter.count(), kAllocations);
}

}  // namespace
}  // namespace erizo
