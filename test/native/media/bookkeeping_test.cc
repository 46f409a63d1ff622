#include <gtest/gtest.h>

#include <random>

#include "media/layer_meter.h"
#include "media/sent_history.h"

namespace erizo {
namespace {

TEST(SentHistory, FindsWhatItHoldsAndLetsGoOfEverythingWhateverTheNumbers) {
  constexpr size_t kPoolSize = SentHistory::kMaxSize + 128;
  std::mt19937 random(14);
  PacketPool pool(kPoolSize);
  SentHistory history;
  uint16_t sequence = 0;
  for (int round = 0; round < 30; ++round) {
    for (auto count = random() % 5000; count > 0; --count) {
      const auto kind = random() % 1000;
      sequence += kind == 0 ? random() : kind < 20 ? random() % 40 - 20 : 1;
      PacketRef packet = pool.acquire();
      ASSERT_TRUE(packet) << "it holds more than its limit";
      const Packet* added = &*packet;
      history.add({.source = std::move(packet), .sequence = sequence});
      ASSERT_EQ(&*history.find(sequence)->source, added);
    }
    history.expire(kNever);
    std::vector<PacketRef> all;
    while (PacketRef packet = pool.acquire()) all.push_back(std::move(packet));
    ASSERT_EQ(all.size(), kPoolSize);
  }
}

uint16_t priceOf(Duration frameInterval, uint16_t frameSize, bool keyframes) {
  LayerMeter meter(1);
  MediaNote note;
  note.header.payload.size = frameSize;
  Time now{1h};
  for (; now < Time{1h + 10s}; now += 50ms) {
    if (now.time_since_epoch() % LayerMeter::kInterval == 0us) meter.update(now);
    if (now.time_since_epoch() % frameInterval == 0us) meter.onPacket(note, keyframes, now);
  }
  return meter.offer(now).kilobits[0][0];
}

TEST(LayerMeter, PricesASlowStreamAndOneOfKeyframesAtTheirRealRates) {
  EXPECT_EQ(priceOf(50ms, 5000, false), 800);
  EXPECT_EQ(priceOf(1s, 37'500, false), 300);
  EXPECT_EQ(priceOf(50ms, 5000, true), 800);
}

}  // namespace
}  // namespace erizo
