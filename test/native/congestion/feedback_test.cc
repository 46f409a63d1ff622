#include <gtest/gtest.h>

#include <map>
#include <vector>

#include "congestion/bottleneck.h"
#include "congestion/feedback_reader.h"
#include "congestion/feedback_recorder.h"
#include "congestion/receive_estimator.h"

namespace erizo {
namespace {

using Fci = std::vector<uint8_t>;
using Arrivals = std::map<uint16_t, int64_t>;  // In microseconds.

Arrivals arrivalsIn(const Fci& fci) {
  Arrivals arrivals;
  const auto reader = FeedbackReader::parse(fci);
  EXPECT_TRUE(reader);
  if (!reader) return arrivals;
  reader->forEachArrival([&](int index, Duration offset) {
    arrivals[reader->baseSequence() + index] =
        int64_t{reader->referenceTime()} * 64'000 + offset.count();
  });
  return arrivals;
}

Fci nextFci(FeedbackRecorder& recorder, size_t room = 1200) {
  Fci fci(room, 0xee);
  fci.resize(recorder.write(fci));
  return fci;
}

std::vector<int> receivedUnder(uint16_t chunk, uint8_t count, size_t deltaBytes) {
  Fci fci{0, 0, 0, count, 0, 0, 0, 0, 0, 0};
  write16(fci, 8, chunk);
  fci.resize(fci.size() + deltaBytes);
  std::vector<int> received;
  for (const auto& [sequence, arrival] : arrivalsIn(fci)) received.push_back(sequence);
  return received;
}

TEST(FeedbackReader, ReadsTheChunksOfTheDraft) {
  EXPECT_TRUE(receivedUnder(0b0'00'0000011011101, 221, 0).empty());
  // The draft's prose has 0 for "received" here, but its example and libwebrtc have 1.
  EXPECT_EQ(receivedUnder(0b1'0'01111100011100, 14, 8), (std::vector{1, 2, 3, 4, 5, 9, 10, 11}));
  EXPECT_EQ(receivedUnder(0b1'1'00'10'01'01'01'00'00, 7, 5), (std::vector{1, 2, 3, 4}));
}

TEST(FeedbackReader, RefusesReservedSymbolsAndMissingParts) {
  EXPECT_FALSE(FeedbackReader::parse(Fci{0, 0, 0, 1, 0, 0, 0, 0, 0x60, 1, 0, 0, 0, 0}));
  const Fci whole{0, 0, 0, 2, 0, 0, 0, 0, 0x40, 2, 0, 1, 0, 1};
  EXPECT_TRUE(FeedbackReader::parse(whole));
  for (size_t size = 0; size < whole.size(); ++size) {
    EXPECT_FALSE(FeedbackReader::parse(Bytes(whole).first(size))) << size;
  }
}

TEST(FeedbackRecorder, WritesSmallLargeAndNegativeDeltasAcrossTheWrap) {
  FeedbackRecorder recorder;
  const Time reference{64ms * 0x1123456};  // Beyond 24 bits.
  recorder.onPacket(65534, reference + 1ms);
  recorder.onPacket(1, reference + 100ms);
  recorder.onPacket(0, reference + 101ms);
  EXPECT_EQ(nextFci(recorder), (Fci{0xff, 0xfe, 0, 4, 0x12, 0x34, 0x56, 0, 0b11'01'00'10,
                                    0b10'00'00'00, 4, 0x01, 0x90, 0xff, 0xfc, 0}));
  EXPECT_FALSE(recorder.hasUnreported());
  recorder.onPacket(3, reference + 128ms);
  EXPECT_EQ(nextFci(recorder), (Fci{0, 2, 0, 2, 0x12, 0x34, 0x58, 1, 0b10'010000, 0, 0, 0}));
}

TEST(FeedbackRecorder, ReportsALatePacketButNotADuplicate) {
  FeedbackRecorder recorder;
  recorder.onPacket(40000, Time{1ms});
  recorder.onPacket(40002, Time{2ms});
  nextFci(recorder);
  recorder.onPacket(40002, Time{3ms});
  EXPECT_FALSE(recorder.hasUnreported());
  recorder.onPacket(40001, Time{4ms});
  EXPECT_EQ(arrivalsIn(nextFci(recorder)), (Arrivals{{40001, 4000}, {40002, 2000}}));
}

TEST(FeedbackRecorder, IgnoresAStrayNumberButFollowsAJump) {
  FeedbackRecorder recorder;
  recorder.onPacket(10, Time{1ms});
  recorder.onPacket(30000, Time{2ms});
  recorder.onPacket(11, Time{3ms});
  EXPECT_EQ(arrivalsIn(nextFci(recorder)), (Arrivals{{10, 1000}, {11, 3000}}));
  for (uint16_t sequence = 50000; sequence <= 50020; ++sequence) {
    recorder.onPacket(sequence, Time{4ms});
  }
  EXPECT_TRUE(arrivalsIn(nextFci(recorder)).contains(50020));
}

TEST(FeedbackRecorder, EveryArrivalSurvivesTheRoundTrip) {
  for (uint32_t seed = 0; seed < 100; ++seed) {
    sim::Dice dice(seed);
    FeedbackRecorder recorder;
    Arrivals sent;
    Arrivals read;
    auto sequence = static_cast<uint16_t>(dice.below(65536));
    Time now{1h};
    const double loss = dice.between(0, 0.6);
    const size_t room = 12 + dice.below(seed % 2 == 0 ? 20 : 1200);
    for (int packet = 1; packet <= 600; ++packet) {
      sequence += dice.chance(0.005) ? 300 : 1 + dice.chance(loss);
      now += 250us * (dice.chance(0.05) ? dice.below(50'000) - 5000 : dice.below(100));
      recorder.onPacket(sequence, now);
      sent[sequence] = now.time_since_epoch().count();
      while (packet % 200 == 0 && recorder.hasUnreported()) {
        const Fci fci = nextFci(recorder, room);
        ASSERT_EQ(fci.size() % 4, 0u);
        Arrivals arrivals = arrivalsIn(fci);
        ASSERT_FALSE(arrivals.empty()) << "seed " << seed;
        read.merge(arrivals);
      }
    }
    ASSERT_EQ(read, sent) << "seed " << seed;
  }
}

// A publisher that sends what it is told, up to what it has, and loses what the link cannot carry.
Bitrate rembAfter(int seconds, Bitrate available, Bitrate capacity, double randomLoss) {
  ReceiveEstimator estimator;
  Bitrate remb = 300'000;
  for (Time now{}; now < Time{seconds * 1s}; now += 1s) {
    const Bitrate sent = std::min(remb, available);
    const Bitrate received = scaled(std::min(sent, capacity), 1 - randomLoss);
    estimator.onPacket(received / 8, now);
    remb = estimator.update(now + 1s, 1 - static_cast<double>(received) / sent);
  }
  return remb;
}

TEST(ReceiveEstimator, LetsAPublisherReachItsBitrateDespiteRandomLoss) {
  EXPECT_GE(rembAfter(3, 2'500'000, 10'000'000, 0), 2'500'000);
  EXPECT_GE(rembAfter(4, 2'500'000, 10'000'000, 0.1), 2'500'000);
  EXPECT_LE(rembAfter(60, 2'500'000, 10'000'000, 0), 6'000'000);
}

TEST(ReceiveEstimator, HoldsAPublisherNearWhatItsLinkCarries) {
  for (int seconds = 5; seconds < 30; ++seconds) {
    EXPECT_NEAR(rembAfter(seconds, 2'500'000, 500'000, 0), 560'000, 120'000);
  }
}

}  // namespace
}  // namespace erizo
