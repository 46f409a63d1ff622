#include "../../bench/native/verifier.h"

#include <gtest/gtest.h>

namespace erizo::load {
namespace {

constexpr uint16_t kViewer = 7;
constexpr Time kSent{5s};

class LoadVerifier : public ::testing::Test {
 protected:
  struct Sent {
    RtpFields header;
    std::vector<uint8_t> payload;
  };

  LoadVerifier() { verifier.joinWindow(); }

  Sent publish(uint32_t serial, uint16_t publisher = 0, uint8_t window = 1) {
    Sent sent{{.ssrc = 100U + publisher,
               .sequence = static_cast<uint16_t>(65'530 + serial),
               .marker = serial % 5 == 4},
              std::vector<uint8_t>(payloadSizeOf(Kind::kVideo))};
    writeBody(sent.payload, {kSent, serial, publisher, window, Kind::kVideo});
    if (window == 1) ++tally.sentByPublisher[publisher];
    return sent;
  }

  void deliver(const Sent& sent, Duration delay = 1ms) {
    verifier.onMedia(sent.header, Kind::kVideo, sent.payload, kSent + delay);
  }

  Tally tally{.window = 1};
  Verifier verifier{kViewer, tally};
};

TEST_F(LoadVerifier, OwesWhatOthersSentAndCountsWhatCame) {
  publish(0, kViewer);
  for (uint32_t serial = 0; serial < 3000; ++serial) {
    const Sent sent = publish(serial);
    if (serial % 100 != 50) deliver(sent);
  }
  EXPECT_EQ(verifier.owed(), 3000U);
  EXPECT_EQ(tally.delivered, 2970U);
  EXPECT_EQ(tally.invalid + tally.surplus, 0U);
}

TEST_F(LoadVerifier, CountsALatePacketButNoDuplicate) {
  const Sent late = publish(0);
  Sent early = publish(1);
  deliver(early);
  deliver(late);
  deliver(late);
  ++early.header.sequence;
  deliver(early);
  EXPECT_EQ(tally.delivered, 2U);
  EXPECT_EQ(tally.surplus, 2U);
}

TEST_F(LoadVerifier, LeavesOutOtherWindowsAndLateJoiners) {
  deliver(publish(0, 0, 0));
  Verifier newcomer(kViewer + 1, tally);
  const Sent sent = publish(1);
  newcomer.onMedia(sent.header, Kind::kVideo, sent.payload, kSent);
  EXPECT_EQ(newcomer.owed(), 0U);
  EXPECT_EQ(tally.delivered, 0U);
}

TEST_F(LoadVerifier, RefusesABodyWithAnyByteChangedOrMissing) {
  const Sent intact = publish(0);
  const size_t size = intact.payload.size();
  for (size_t index = size - bodySizeOf(Kind::kVideo); index < size; ++index) {
    Sent damaged = intact;
    damaged.payload[index] ^= 1;
    deliver(damaged);
  }
  Sent cut = intact;
  cut.payload.pop_back();
  deliver(cut);
  EXPECT_EQ(tally.invalid, bodySizeOf(Kind::kVideo) + 1);
  EXPECT_EQ(tally.delivered, 0U);
}

TEST_F(LoadVerifier, RefusesAWrongSourceOrderOrMarker) {
  deliver(publish(0));
  Sent mixedUp = publish(1, 1);
  mixedUp.header.ssrc = 100;
  Sent backwards = publish(1);
  backwards.header.sequence -= 2;
  Sent unmarked = publish(4);
  unmarked.header.marker = false;
  for (const Sent& sent : {mixedUp, backwards, unmarked, publish(0, kViewer)}) deliver(sent);
  EXPECT_EQ(tally.invalid, 4U);
  EXPECT_EQ(tally.delivered, 1U);
}

TEST_F(LoadVerifier, GivesPercentilesOfTheDelay) {
  for (uint32_t serial = 0; serial < 200; ++serial) deliver(publish(serial), (serial + 1) * 1ms);
  EXPECT_EQ(tally.delays.percentile(50), 100ms);
  EXPECT_EQ(tally.delays.percentile(99), 198ms);
  deliver(publish(200), 1h);
  EXPECT_EQ(tally.delays.percentile(100), DelayHistogram::kLongest);
}

}  // namespace
}  // namespace erizo::load
