#include <gtest/gtest.h>

#include "rtp/receive_statistics.h"
#include "rtp/rtcp_writer.h"
#include "support/packets.h"

namespace erizo {
namespace {

Buffer everyKindOfPart() {
  return join({
      rtcpPart(200, 1, bigEndian({1, 2, 3, 4, 5, 6, 10, 0x40ffffff, 70'000, 8, 9, 11})),
      rtcpPart(203, 1, bigEndian({1})),
      pliPart(20),
      rtcpPart(206, 4, bigEndian({1, 0, 21, 0, 22, 0})),
      rtcpPart(205, 1, bigEndian({1, 30, 0xffff8001})),
      rtcpPart(206, 15, bigEndian({1, 0, 0x52454d42, 0x02080003, 40, 41})),
  });
}

TEST(RtcpReader, SplitsACompoundPacket) {
  RtcpLog log;
  ASSERT_TRUE(readRtcp(everyKindOfPart(), log));
  EXPECT_EQ(log.senderReports, (std::vector<SenderReport>{{(NtpTime{2} << 32) + 3, 1, 4, 5, 6}}));
  EXPECT_EQ(log.blocks, (std::vector<ReportBlock>{{10, 0x40, -1, 70'000, 8, 9, 11}}));
  EXPECT_EQ(log.keyframeRequests, (std::vector<uint32_t>{20, 21, 22}));
  EXPECT_EQ(log.nacks, (decltype(log.nacks){{30, 65535}, {30, 0}, {30, 15}}));
  EXPECT_EQ(log.rembs, (decltype(log.rembs){{40, 12}, {41, 12}}));
}

TEST(RtcpReader, DeliversThePartsBeforeAMalformedOne) {
  for (const Buffer& bad : {rtcpPart(201, 1, bigEndian({1})), rtcpPart(206, 1, bigEndian({1})),
                            rtcpPart(206, 15, bigEndian({1, 0, 0x52454d42, 0x02000000, 40})),
                            bigEndian({0x80c90009}), Buffer{0x80}}) {
    RtcpLog log;
    EXPECT_FALSE(readRtcp(join({pliPart(7), bad}), log));
    EXPECT_EQ(log.keyframeRequests, std::vector<uint32_t>{7});
    EXPECT_TRUE(log.blocks.empty() && log.rembs.empty());
  }
}

TEST(RtcpReader, FindsNoMoreInADamagedPacketThanItCanHold) {
  std::mt19937 random(4);
  const Buffer valid = everyKindOfPart();
  int rejected = 0;
  for (int round = 0; round < 20'000; ++round) {
    const Buffer packet = mutated(valid, random);
    RtcpLog log;
    rejected += readRtcp(packet, log) ? 0 : 1;
    ASSERT_LE(24 * (log.senderReports.size() + log.blocks.size()) +
                  8 * log.keyframeRequests.size() + 4 * log.rembs.size(),
              packet.size());
  }
  EXPECT_GT(rejected, 2000);
}

TEST(RtcpWriter, WritesWhatTheReaderReadsUntilItIsFull) {
  std::mt19937 random(5);
  const auto word = [&] { return static_cast<uint32_t>(random()); };
  for (int round = 0; round < 200; ++round) {
    RtcpWriter writer;
    RtcpLog written;
    const std::string cname(random() % 40, 'c');
    for (uint32_t count = random() % 20; count > 0; --count) {
      written.blocks.push_back({word(), static_cast<uint8_t>(word()),
                                static_cast<int32_t>(word() % 2000) - 1000, word(), word(), word(),
                                word()});
    }
    ASSERT_TRUE(writer.addReceiverReport(1, cname, written.blocks));
    ASSERT_TRUE(writer.addPli(1, 77));
    for (;;) {
      const SenderReport report{NtpTime{word()} << 32 | word(), word(), word(), word(), word()};
      if (!writer.addSenderReport(report, cname)) break;
      written.senderReports.push_back(report);
    }

    RtcpLog read;
    ASSERT_TRUE(readRtcp(writer.bytes(), read));
    ASSERT_EQ(read.blocks, written.blocks);
    ASSERT_EQ(read.senderReports, written.senderReports);
    ASSERT_EQ(read.keyframeRequests, std::vector<uint32_t>{77});
  }
}

TEST(ReceiveStatistics, ReportsLossPerIntervalAndForgivesLatePackets) {
  ReceiveStatistics statistics(1000);
  EXPECT_FALSE(statistics.takeReport());
  for (const int64_t sequence : {65'534, 65'535, 65'537}) statistics.onPacket(sequence, 0, {});
  EXPECT_EQ(statistics.takeReport(), (ReportBlock{0, 64, 1, 65'537}));
  statistics.onPacket(65'536, 0, {});
  EXPECT_EQ(statistics.takeReport(), (ReportBlock{0, 0, 0, 65'537}));
  EXPECT_FALSE(statistics.takeReport());
}

TEST(ReceiveStatistics, MeasuresJitterAcrossATimestampWrap) {
  ReceiveStatistics statistics(1000);
  for (uint32_t n = 0; n < 300; ++n) {
    statistics.onPacket(n, UINT32_MAX - 5900 + 20 * n, Time{20ms * n + 8ms * (n % 2)});
  }
  EXPECT_NEAR(statistics.takeReport().value_or(ReportBlock{}).jitter, 8, 1);
}

}  // namespace
}  // namespace erizo
