#include "congestion/send_controller.h"

#include <gtest/gtest.h>

#include <algorithm>
#include <array>
#include <vector>

#include "congestion/allocator.h"
#include "congestion/bottleneck.h"
#include "congestion/feedback_recorder.h"
#include "support/allocation_counter.h"

namespace erizo {
namespace {

class SendControllerTest : public testing::Test, public SendController::Output {
 protected:
  static constexpr uint16_t kSkipped = 9999;

  struct Sent {
    QueuedPacket packet;
    uint16_t sequence;
    Time at;
  };

  size_t transmit(const QueuedPacket& packet, uint16_t sequence) override {
    if (packet.handle == kSkipped) return 0;
    sent.push_back({packet, sequence, now});
    if (packet.tracked) recorder.onPacket(sequence, now);
    return packet.bytes;
  }

  size_t transmitProbe(uint16_t sequence) override {
    return transmit({nullptr, 0, 1000, Urgency::kRetransmission, true}, sequence);
  }

  void enqueue(int& owner, uint16_t count, Urgency urgency = Urgency::kVideo) {
    const uint16_t bytes = urgency == Urgency::kAudio ? 100 : 1200;
    for (uint16_t handle = 0; handle < count; ++handle) {
      ASSERT_TRUE(controller.enqueue({&owner, handle, bytes, urgency, true}, now));
    }
  }

  void drain() {
    for (Time next; (next = controller.process(now)) != kNever; now = next) {
      ASSERT_GT(next, now);
      ASSERT_EQ(next.time_since_epoch() % Pacer::kGrid, 0s);
    }
  }

  // 960 kbit/s.
  void stream(Duration span, bool answer) {
    for (const Time end = now + span; now < end; now += 10ms) {
      enqueue(camera, 1);
      controller.process(now);
      std::array<uint8_t, 1200> fci;
      if (answer && recorder.hasUnreported() && now.time_since_epoch() % 100ms < 10ms) {
        ASSERT_TRUE(controller.onFeedback(Bytes(fci).first(recorder.write(fci)), now));
      }
    }
  }

  Time now{1h + 1234us};
  SendController controller{*this, now};
  FeedbackRecorder recorder;
  std::vector<Sent> sent;
  int camera = 0;
  int screen = 0;
};

TEST_F(SendControllerTest, ALateWorkerCatchesUpAtThePacingRate) {
  enqueue(camera, 40);
  controller.process(now);
  const size_t burst = sent.size();
  EXPECT_EQ(burst, 5U);
  controller.process(now += 40ms);
  EXPECT_EQ(sent.size() - burst, 10U) << "40 ms at 2.5 Mbit/s";
  controller.process(now += 100ms);
  EXPECT_EQ(sent.size() - burst, 21U) << "and no more, however late";
}

TEST_F(SendControllerTest, AnOrdinaryFrameLeavesInOneBurst) {
  for (int frame = 0; frame < 30; ++frame, now += 33ms) {
    enqueue(camera, 5);
    EXPECT_EQ(controller.process(now), kNever);
  }
  EXPECT_EQ(sent.size(), 150u);
}

TEST_F(SendControllerTest, AKeyframeIsSpreadInOrder) {
  enqueue(camera, 40);
  drain();
  ASSERT_EQ(sent.size(), 40u);
  EXPECT_NEAR(inSeconds(sent.back().at - sent.front().at), 0.14, 0.02);
  EXPECT_TRUE(std::ranges::is_sorted(sent, {}, [](const Sent& it) { return it.packet.handle; }));
}

TEST_F(SendControllerTest, AudioLeavesAtOnceAndRetransmissionsBeforeVideo) {
  enqueue(camera, 40);
  controller.process(now);
  sent.clear();
  enqueue(camera, 1, Urgency::kRetransmission);
  enqueue(camera, 1, Urgency::kAudio);
  controller.process(now);
  ASSERT_EQ(sent.size(), 1u);
  drain();
  EXPECT_EQ(sent[0].packet.urgency, Urgency::kAudio);
  EXPECT_EQ(sent[1].packet.urgency, Urgency::kRetransmission);
}

TEST_F(SendControllerTest, OneKeyframeDoesNotHoldUpAnotherStream) {
  enqueue(screen, 100);
  enqueue(camera, 3);
  drain();
  EXPECT_EQ(std::count_if(sent.begin(), sent.begin() + 6,
                          [&](const Sent& it) { return it.packet.owner == &camera; }),
            3);
}

TEST_F(SendControllerTest, SpeedsUpToBoundTheDelay) {
  const Time start = now;
  enqueue(camera, 1000);
  EXPECT_EQ(controller.queueDelay(now + 7ms), 7ms);
  drain();
  EXPECT_EQ(sent.size(), 1000u);
  EXPECT_NEAR(inSeconds(now - start), 0.39, 0.02);
  EXPECT_EQ(controller.queueDelay(now), 0s);
}

TEST_F(SendControllerTest, AFullQueueRefusesVideoButTakesAudio) {
  enqueue(camera, Pacer::kMaxPackets);
  EXPECT_FALSE(controller.enqueue({&screen, 0, 1200, Urgency::kVideo, true}, now));
  enqueue(screen, 1, Urgency::kAudio);
}

TEST_F(SendControllerTest, DiscardsAllOfOneOwnerAndNothingElse) {
  for (const Urgency urgency : {Urgency::kAudio, Urgency::kRetransmission, Urgency::kVideo}) {
    enqueue(camera, 3, urgency);
    enqueue(screen, 2, urgency);
    enqueue(camera, 3, urgency);
  }
  controller.discard(&camera);
  drain();
  EXPECT_EQ(sent.size(), 6u);
  for (const Sent& it : sent) EXPECT_EQ(it.packet.owner, &screen);
}

TEST_F(SendControllerTest, SkippedAndUntrackedPacketsUseNoNumber) {
  enqueue(camera, 1, Urgency::kAudio);
  controller.enqueue({&camera, 0, 100, Urgency::kAudio, false}, now);
  controller.enqueue({&camera, kSkipped, 100, Urgency::kVideo, true}, now);
  enqueue(camera, 1);
  drain();
  ASSERT_EQ(sent.size(), 3u);
  EXPECT_EQ(sent[2].sequence, sent[0].sequence + 1);
}

TEST_F(SendControllerTest, AClientThatNeverAnswersIsNotThrottledOrPadded) {
  controller.setWanted(5'000'000);
  stream(10s, false);
  EXPECT_EQ(controller.estimate(), kMaxEstimate);
  EXPECT_FALSE(controller.limited());
  EXPECT_EQ(sent.size(), 1000u);
}

TEST_F(SendControllerTest, BacksOffWhenFeedbackStopsAndRecoversWhenItReturns) {
  controller.setWanted(900'000);
  stream(2s, true);
  stream(800ms, false);
  EXPECT_FALSE(controller.limited());
  stream(1500ms, false);
  EXPECT_TRUE(controller.limited());
  EXPECT_LE(controller.estimate(), 250'000);
  stream(12s, true);
  EXPECT_GE(controller.estimate(), 900'000);
}

TEST_F(SendControllerTest, KeepsItsEstimateAcrossTheWrapOfSequenceNumbers) {
  stream(700s, true);
  EXPECT_GT(sent.size(), 65536u);
  EXPECT_FALSE(controller.limited());
  EXPECT_EQ(controller.loss(), 0);
  EXPECT_EQ(controller.roundTrip(), 0s);
}

TEST_F(SendControllerTest, WithoutTransportFeedbackFollowsAFallingRemb) {
  stream(3s, false);
  controller.onRemb(1'400'000, now);
  EXPECT_FALSE(controller.limited());
  stream(1s, false);
  controller.onRemb(400'000, now);
  EXPECT_EQ(controller.estimate(), 400'000);
  EXPECT_TRUE(controller.limited());
  controller.onRemb(700'000, now);
  EXPECT_EQ(controller.estimate(), 700'000);
}

TEST_F(SendControllerTest, WithoutTransportFeedbackFollowsHeavyLossOnly) {
  const auto report = [&](int seconds, double loss) {
    for (; seconds > 0; --seconds) {
      stream(1s, false);
      controller.onReceiverReport(loss, 30ms, now);
    }
  };
  report(5, 0.1);
  EXPECT_FALSE(controller.limited());
  EXPECT_EQ(controller.roundTrip(), 30ms);
  report(1, 0.5);
  EXPECT_NEAR(controller.estimate(), 430'000, 20'000);
  report(15, 0);
  EXPECT_GT(controller.estimate(), 1'000'000);
}

TEST_F(SendControllerTest, DamagedFeedbackLeavesItWorking) {
  sim::Dice dice(7);
  controller.setWanted(3'000'000);
  int refused = 0;
  for (int round = 0; round < 3000; ++round) {
    stream(50ms, false);
    std::vector<uint8_t> whole(1200);
    whole.resize(recorder.write(whole));
    if (whole.empty()) continue;
    // An exact size, so that the address sanitizer sees any read beyond it.
    const auto size = static_cast<int>(whole.size());
    std::vector fci(whole.begin(),
                    whole.begin() + (dice.chance(0.2) ? 1 + dice.below(size) : size));
    for (int flips = dice.below(4); flips > 0; --flips) {
      fci[dice.below(static_cast<int>(fci.size()))] = dice.below(256);
    }
    refused += controller.onFeedback(fci, now) ? 0 : 1;
    ASSERT_GE(controller.estimate(), kMinEstimate);
    ASSERT_LE(controller.estimate(), 3'500'000);
    ASSERT_TRUE(controller.loss() >= 0 && controller.loss() <= 1);
  }
  EXPECT_GT(refused, 300);
  EXPECT_LT(refused, 2700);
  stream(50s, true);
  EXPECT_GE(controller.estimate(), 3'000'000);
}

TEST_F(SendControllerTest, ASteadyStreamAllocatesNothing) {
  Allocator allocator;
  Claim claim{.steps = {100'000, 9'000'000}, .stepCount = 2};
  const auto second = [&] {
    sent.clear();
    stream(1s, true);
    allocator.allocate(std::array{&claim}, 0, controller, now);
  };
  second();
  second();
  const AllocationCounter allocations;
  for (int count = 0; count < 5; ++count) second();
  EXPECT_EQ(allocations.count(), 0u);
}

}  // namespace
}  // namespace erizo
