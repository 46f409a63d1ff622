#include "congestion/rfc8867.h"

#include <gtest/gtest.h>

namespace erizo::sim {
namespace {

class Rfc8867 : public testing::TestWithParam<size_t> {};

TEST_P(Rfc8867, FillsTheLinkWithAShortQueueAndIsNotStarved) {
  const Case scenario = rfc8867Cases()[GetParam()];
  SCOPED_TRACE(scenario.name);
  const Outcome outcome = simulate(scenario, Source::kEncoder, 1);
  EXPECT_GE(outcome.worstUtilisation, 0.8);
  // Twice what the source sends at the least.
  EXPECT_GE(outcome.slowestMedia, 380'000);
  if (scenario.hasTcp()) {
    EXPECT_LE(outcome.slowestMedia, 1'200'000) << "TCP must not starve either";
  } else {
    EXPECT_LT(outcome.delay95, 150ms);
    EXPECT_GE(outcome.fairness, 0.75);
  }
}

INSTANTIATE_TEST_SUITE_P(Cases, Rfc8867, testing::Range<size_t>(0, rfc8867Cases().size()));

}  // namespace
}  // namespace erizo::sim
