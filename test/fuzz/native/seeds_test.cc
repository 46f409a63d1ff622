#include <gtest/gtest.h>

#include "targets.h"

namespace erizo::fuzz {
namespace {

TEST(FuzzTargets, KeepTheirInvariantsOnTheirSeeds) {
  for (const Target* target : kTargets) {
    SCOPED_TRACE(target->name);
    const std::vector<Buffer> seeds = target->seeds();
    EXPECT_FALSE(seeds.empty());
    for (const Buffer& seed : seeds) target->run(Input(seed));
  }
}

}  // namespace
}  // namespace erizo::fuzz
