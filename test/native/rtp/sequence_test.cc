#include "rtp/sequence.h"

#include <gtest/gtest.h>

#include <map>
#include <random>
#include <set>

#include "rtp/sequence_rewriter.h"

namespace erizo {
namespace {

TEST(Unwrapper, RecoversAReorderedCounterOverManyWraps) {
  std::mt19937 random(6);
  Unwrapper<16> unwrapper;
  ASSERT_EQ(unwrapper.unwrap(3), 3);
  for (int64_t top = 3; top < 2'000'000; top += static_cast<int64_t>(random() % 3000)) {
    const int64_t value = top - static_cast<int64_t>(random() % 3000);
    ASSERT_EQ(unwrapper.unwrap(value & 0xffff), value);
  }
}

TEST(SequenceRewriter, ClosesItsOwnGapsAndKeepsThoseFromLoss) {
  SequenceRewriter rewriter(1000);
  rewriter.restartAt(50);
  EXPECT_EQ(rewriter.map(50), 1000);
  rewriter.leaveOut(52);
  rewriter.leaveOut(53);
  EXPECT_EQ(rewriter.map(54), 1002);
  EXPECT_EQ(rewriter.map(51), 1001) << "a late packet takes its original place";
  EXPECT_FALSE(rewriter.map(52));
  EXPECT_FALSE(rewriter.map(49));
  rewriter.restartAt(7, 1);
  EXPECT_EQ(rewriter.map(7), 1004);
  EXPECT_FALSE(rewriter.map(6));
}

TEST(SequenceRewriter, KeepsOrderAndNeverGivesANumberTwice) {
  for (unsigned seed = 0; seed < 50; ++seed) {
    std::mt19937 random(seed);
    SequenceRewriter rewriter(1000);
    int64_t lastOutput = 999;
    for (int source = 0; source < 3; ++source) {
      const auto first = static_cast<int64_t>(random() % 70'000);
      rewriter.restartAt(first);
      std::multimap<int64_t, int64_t> arrivals;
      for (int64_t n = 0; n < 500; ++n) {
        const auto delay = static_cast<int64_t>(random() % 10 == 0 ? random() % 200 : 0);
        if (random() % 20 != 0) arrivals.emplace(n + delay, first + n);
      }
      std::map<int64_t, int64_t> outputs;
      for (const auto& [time, input] : arrivals) {
        if (random() % 3 == 0) {
          rewriter.leaveOut(input);
        } else if (const auto output = rewriter.map(input)) {
          outputs[input] = *output;
        }
      }
      ASSERT_GT(outputs.size(), 200U);
      for (const auto& [input, output] : outputs) {
        ASSERT_GT(output, std::exchange(lastOutput, output)) << "seed " << seed;
      }
    }
  }
}

}  // namespace
}  // namespace erizo
