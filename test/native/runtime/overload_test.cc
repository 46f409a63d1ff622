#include <gtest/gtest.h>

#include "runtime/worker_pool.h"

namespace erizo {
namespace {

class Load : public testing::Test {
 protected:
  struct Turns {
    Duration length;
    Duration pause{};
    // The share of a turn for which the thread has a core.
    double onCore = 1;
    Duration inputWait{};
  };

  void run(Duration duration, const Turns& turns) {
    for (const Time end = now + duration; now < end; now += turns.length + turns.pause) {
      used += std::chrono::duration_cast<Duration>(turns.length * turns.onCore);
      meter.onInput(turns.inputWait);
      meter.onTurn(now, now + turns.length, [&] { return used; });
    }
  }

  int percentWith(LoadMeter::Shedding shedding) const {
    int count = 0;
    for (uint64_t id = 0; id < 100; ++id) count += meter.sheddingOf(3 * id) == shedding ? 1 : 0;
    return count;
  }
  bool sheds() const { return percentWith(LoadMeter::Shedding::kNone) < 100; }

  LoadMeter meter;
  Time now{1h};
  Duration used{};
};

TEST_F(Load, IsTheShareOfTimeInTurnsAndFallsPromptly) {
  run(5s, {6ms, 4ms});
  EXPECT_NEAR(meter.load(), 0.6, 0.01);
  EXPECT_FALSE(meter.saturated());
  run(3s, {0ms, 1s});
  EXPECT_LT(meter.load(), 0.01);
}

TEST_F(Load, AFullWorkerThatKeepsUpIsSaturatedButShedsNothing) {
  run(5s, {5ms});
  EXPECT_FALSE(meter.saturated());
  run(60s, {5ms});
  EXPECT_TRUE(meter.saturated());
  EXPECT_FALSE(sheds());
  run(5s, {8ms, 2ms});
  EXPECT_TRUE(meter.saturated());
  run(1s, {5ms, 5ms});
  EXPECT_FALSE(meter.saturated());
}

TEST_F(Load, NeitherABusyMachineNorAStallNorARushIsOverload) {
  const auto expectCalm = [&] { EXPECT_FALSE(meter.saturated() || sheds()); };
  run(60s, {.length = 200ms, .onCore = 0.2, .inputWait = 200ms});
  expectCalm();
  run(4s, {.length = 4s, .onCore = 0});
  expectCalm();
  run(1500ms, {150ms});
  expectCalm();
}

TEST_F(Load, AWorkerThatSharesItsCoreAndFallsBehindSheds) {
  run(3s, {.length = 5ms, .onCore = 0.5, .inputWait = 200ms});
  EXPECT_TRUE(sheds());
  EXPECT_TRUE(meter.saturated());
}

TEST_F(Load, SheddingSettlesAtWhatTheWorkerCanCarry) {
  // Audio takes a fifth of the core, and video without layers would take one and a half.
  const auto demand = [&] {
    return 0.2 + 0.015 * (100 - percentWith(LoadMeter::Shedding::kPaused));
  };
  const auto step = [&] {
    const auto busy = std::chrono::duration_cast<Duration>(10ms * demand());
    run(250ms, busy < 10ms ? Turns{busy, 10ms - busy} : Turns{125ms});
  };
  for (int window = 0; window < 20; ++window) step();
  for (int window = 0; window < 400; ++window) {
    step();
    ASSERT_LT(demand(), 1);
  }
  EXPECT_GT(demand(), 0.65);
  EXPECT_TRUE(meter.saturated());
}

TEST(Mailbox, KeepsItsLastQuarterFromVideo) {
  WorkerPool pool(2, {});
  Worker& sender = pool[0];
  const auto flood = [&](size_t count, size_t size, std::optional<bool> expendable) {
    const PacketRef packet = sender.packets().copyOf(std::vector<uint8_t>(size), {});
    if (expendable) packet->setExpendable(*expendable);
    for (size_t n = 0; n < count; ++n) sender.send({1, 1}, 'x', packet);
    sender.turn({});
  };
  flood(Worker::kMailboxRoomForVideo + 64, 100, true);
  EXPECT_EQ(sender.counters()[Counter::kDroppedOverload], 64U);
  flood(10, 1200, std::nullopt);
  EXPECT_EQ(sender.counters()[Counter::kDroppedOverload], 74U);
  flood(1000, 1200, false);
  flood(1000, 100, std::nullopt);
  EXPECT_EQ(sender.counters()[Counter::kDroppedOverload], 74U);
  EXPECT_EQ(sender.counters()[Counter::kDroppedQueueFull], 0U);
}

}  // namespace
}  // namespace erizo
