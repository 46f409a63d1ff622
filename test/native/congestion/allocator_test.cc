#include "congestion/allocator.h"

#include <gtest/gtest.h>

#include <deque>
#include <vector>

#include "congestion/bottleneck.h"

namespace erizo {
namespace {

class AllocatorTest : public testing::Test {
 protected:
  using Grants = std::vector<int>;

  Claim& add(int priority = 0) {
    Claim& claim = claims.emplace_back(
        Claim{.steps = {100'000, 400'000, 1'500'000}, .stepCount = 3, .priority = priority});
    pointers.push_back(&claim);
    return claim;
  }

  Grants after(Duration span, Bitrate estimate) {
    for (const Time end = now + span; now < end; now += 100ms) {
      wanted = allocator.allocate(pointers, audio, {estimate, limited, loss}, now);
    }
    Grants grants;
    for (const Claim& claim : claims) grants.push_back(claim.granted);
    return grants;
  }

  Allocator allocator;
  std::deque<Claim> claims;
  std::vector<Claim*> pointers;
  Time now{1h};
  Bitrate audio = 40'000;
  bool limited = true;
  double loss = 0;
  Bitrate wanted = 0;
};

TEST_F(AllocatorTest, LowestStepsComeFirstAndTheRestGoesByPriority) {
  add(0);
  add(2);
  add(1);
  EXPECT_EQ(after(3s, 330'000), (Grants{-1, 0, 0}));
  EXPECT_EQ(after(3s, 450'000), (Grants{0, 0, 0}));
  EXPECT_EQ(after(3s, 850'000), (Grants{0, 1, 0}));
  EXPECT_EQ(after(3s, 2'150'000), (Grants{0, 2, 0}));
  EXPECT_EQ(after(3s, 2'500'000), (Grants{0, 2, 1}));
}

TEST_F(AllocatorTest, EqualsShareEvenly) {
  for (int count = 0; count < 3; ++count) add();
  EXPECT_EQ(after(3s, 2'200'000), (Grants{1, 1, 1}));
}

TEST_F(AllocatorTest, TheHighestPriorityLooksBestEvenWhenLowestStepsWouldFillTheLink) {
  for (int count = 0; count < 15; ++count) add();
  add(1);
  const Grants grants = after(3s, 1'500'000);
  EXPECT_EQ(grants.back(), 1);
  EXPECT_EQ(std::ranges::count(grants, 0), 8);
}

TEST_F(AllocatorTest, PausesVideoForAudioButOnlyOnceTheLinkIsLimited) {
  add();
  add();
  audio = 800'000;
  limited = false;
  EXPECT_EQ(after(5s, 1'000'000), (Grants{0, 0}));
  limited = true;
  EXPECT_EQ(after(300ms, 1'000'000), (Grants{0, 0}));
  EXPECT_EQ(after(500ms, 1'000'000), (Grants{-1, -1}));
}

TEST_F(AllocatorTest, GoesDownAtOnceAndUpLaterEachTimeThatFails) {
  add();
  EXPECT_EQ(after(20s, 2'000'000), Grants{2});
  EXPECT_EQ(after(100ms, 1'200'000), Grants{1});
  EXPECT_EQ(after(900ms, 2'000'000), Grants{1});
  EXPECT_EQ(after(300ms, 2'000'000), Grants{2});
  EXPECT_EQ(after(100ms, 1'200'000), Grants{1});
  EXPECT_EQ(after(1900ms, 2'000'000), Grants{1});
  EXPECT_EQ(after(300ms, 2'000'000), Grants{2});
}

TEST_F(AllocatorTest, LeavesRoomForRetransmissions) {
  add();
  EXPECT_EQ(after(1s, 1'900'000), Grants{2});
  EXPECT_EQ(after(1s, 1'700'000), Grants{2});
  loss = 0.1;
  EXPECT_EQ(after(100ms, 1'700'000), Grants{1});
}

TEST_F(AllocatorTest, WhatItWantsIsJustEnoughForEveryBestStep) {
  add();
  add(1);
  after(1s, 500'000);
  EXPECT_LT(wanted, 3'900'000);
  EXPECT_EQ(after(3s, wanted), (Grants{2, 2}));
}

TEST_F(AllocatorTest, APinnedClaimGetsItsLastStepAtTheOthersExpense) {
  add().pinned = true;
  add(5);
  EXPECT_EQ(after(1s, 1'000'000), (Grants{2, -1}));
}

TEST_F(AllocatorTest, PassesOverAStepThatCostsMoreThanABetterOne) {
  Claim& claim = add();
  claim.steps = {100'000, 900'000, 300'000, 2'000'000};
  claim.stepCount = 4;
  EXPECT_EQ(after(1s, 500'000), Grants{2});
}

TEST_F(AllocatorTest, FollowsAChangingNumberOfSteps) {
  Claim& claim = add();
  for (const int count : {3, 1, 0, 3}) {
    claim.stepCount = count;
    EXPECT_EQ(after(100ms, 5'000'000), Grants{count - 1});
  }
}

TEST_F(AllocatorTest, NoisyBitratesDoNotMakeItFlap) {
  sim::Dice dice(3);
  for (int count = 0; count < 5; ++count) add(count / 4);
  for (Bitrate estimate = 400'000; estimate < 5'000'000; estimate += 230'000) {
    Grants last = after(10s, estimate);
    int changes = 0;
    for (int tick = 0; tick < 300; ++tick) {
      for (Claim& claim : claims) {
        claim.steps = {100'000, 400'000, 1'500'000};
        for (Bitrate& step : claim.steps) step = scaled(step, dice.between(0.7, 1.3));
      }
      const Grants grants = after(100ms, estimate);
      changes += grants != std::exchange(last, grants) ? 1 : 0;
    }
    EXPECT_LE(changes, 2) << estimate;
  }
}

}  // namespace
}  // namespace erizo
