#include "transport/read_schedule.h"

#include <gtest/gtest.h>

namespace erizo {
namespace {

class ReadScheduleTest : public testing::Test {
 protected:
  // Wakes it every millisecond, and returns the first read that it plans by itself.
  Time makeBusy() {
    std::optional<Time> next;
    for (int wakeUp = 0; wakeUp < 100 && !next; ++wakeUp) next = schedule.after({1}, now += 1ms);
    return next.value();
  }

  ReadSchedule schedule;
  Time now{1h};
};

TEST_F(ReadScheduleTest, AQuietSocketIsNeverKeptWaiting) {
  for (int read = 0; read < 1000; ++read) ASSERT_FALSE(schedule.after({5}, now += 3ms));
}

TEST_F(ReadScheduleTest, NorIsOneWithTheStockBuffer) {
  schedule = ReadSchedule(212'992);
  for (int read = 0; read < 1000; ++read) ASSERT_FALSE(schedule.after({5}, now += 100us));
}

TEST_F(ReadScheduleTest, ABusySocketIsReadEveryFiveMilliseconds) {
  now = makeBusy();
  EXPECT_EQ(now.time_since_epoch() % 5ms, 0ms);
  for (size_t read = 0; read < 100; ++read) {
    ASSERT_EQ(schedule.after({read % 3}, now), now + 5ms);
    now += 5ms;
  }
}

TEST_F(ReadScheduleTest, AFloodIsReadBeforeItFillsTheBuffer) {
  now = makeBusy();
  EXPECT_EQ(schedule.after({256, false}, now), now + 1us);
  EXPECT_EQ(schedule.after({64}, now), now + 1ms);
  EXPECT_EQ(schedule.after({13}, now + 1ms), now + 2ms);
  EXPECT_EQ(schedule.after({13}, now + 5ms), now + 10ms);
}

TEST_F(ReadScheduleTest, AnIdleSocketCostsNoWakeUps) {
  now = makeBusy();
  EXPECT_TRUE(schedule.after({0}, now));
  EXPECT_TRUE(schedule.after({0}, now + 5ms));
  EXPECT_FALSE(schedule.after({0}, now + 10ms));
  EXPECT_FALSE(schedule.after({1}, now + 1s));
}

}  // namespace
}  // namespace erizo
