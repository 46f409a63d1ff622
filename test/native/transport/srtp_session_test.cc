#include "transport/srtp_session.h"

#include <gtest/gtest.h>
#include <openssl/crypto.h>

#include <array>
#include <numeric>
#include <random>
#include <stdexcept>

#include "support/allocation_counter.h"

namespace erizo {
namespace {

struct SrtpCase {
  SrtpProfile profile;
  // rtp(0x1234) and rtcp() as libsrtp 2.5 protects them with its own ciphers (NSS's).
  const char* protectedRtp;
  const char* protectedRtcp;
};

std::ostream& operator<<(std::ostream& out, const SrtpCase& it) {
  return out << nameOf(it.profile);
}

class SrtpSessionTest : public testing::TestWithParam<SrtpCase> {
 protected:
  using Data = std::vector<uint8_t>;

  static Data counting(size_t size, uint8_t first) {
    Data data(size);
    std::iota(data.begin(), data.end(), first);
    return data;
  }

  static Data fromHex(const char* hex) {
    Data data(256);
    size_t size = 0;
    EXPECT_EQ(OPENSSL_hexstr2buf_ex(data.data(), data.size(), &size, hex, '\0'), 1);
    data.resize(size);
    return data;
  }

  static SrtpKeys keys(uint8_t local, uint8_t remote) {
    const SrtpProfile profile = GetParam().profile;
    const size_t size = keySizeOf(profile) + saltSizeOf(profile);
    return {profile, counting(size, local), counting(size, remote)};
  }

  static Data rtp(uint16_t sequence, uint16_t ssrc = 7, size_t payloadSize = 20) {
    Data packet{0x80, 96, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0};
    packet[2] = static_cast<uint8_t>(sequence >> 8);
    packet[3] = static_cast<uint8_t>(sequence);
    packet[10] = static_cast<uint8_t>(ssrc >> 8);
    packet[11] = static_cast<uint8_t>(ssrc);
    const Data payload = counting(payloadSize, 0);
    packet.insert(packet.end(), payload.begin(), payload.end());
    return packet;
  }

  static Data rtcp() { return {0x81, 206, 0, 2, 0, 0, 0, 7, 0, 0, 0, 9}; }

  // Each of these four gives an empty packet for a refusal.
  Data protect(Data packet) {
    const size_t size = packet.size();
    packet.resize(size + SrtpSession::kMaxOverhead);
    packet.resize(sender_.protectRtp(packet, size).value_or(0));
    return packet;
  }

  Data protectRtcp(Data packet) {
    const size_t size = packet.size();
    packet.resize(size + SrtpSession::kMaxOverhead);
    packet.resize(sender_.protectRtcp(packet, size).value_or(0));
    return packet;
  }

  Data unprotect(Data packet) {
    packet.resize(receiver_.unprotectRtp(packet).value_or(0));
    return packet;
  }

  Data unprotectRtcp(Data packet) {
    packet.resize(receiver_.unprotectRtcp(packet).value_or(0));
    return packet;
  }

  SrtpSession sender_{keys(1, 101)};
  SrtpSession receiver_{keys(101, 1)};
};

TEST_P(SrtpSessionTest, AgreesWithLibsrtpsOwnCiphers) {
  EXPECT_EQ(protect(rtp(0x1234)), fromHex(GetParam().protectedRtp));
  EXPECT_EQ(protectRtcp(rtcp()), fromHex(GetParam().protectedRtcp));
  EXPECT_EQ(unprotect(fromHex(GetParam().protectedRtp)), rtp(0x1234));
  EXPECT_EQ(unprotectRtcp(fromHex(GetParam().protectedRtcp)), rtcp());
}

TEST_P(SrtpSessionTest, CarriesPayloadsOfEverySize) {
  for (uint16_t size = 0; size <= 1400; ++size) {
    ASSERT_EQ(unprotect(protect(rtp(size, 7, size))), rtp(size, 7, size));
  }
}

TEST_P(SrtpSessionTest, RefusesAnyChangedByteAndThenAcceptsTheOriginal) {
  const auto changed = [](Data packet, size_t index) {
    packet[index] ^= 1;
    return packet;
  };
  const Data media = protect(rtp(1));
  for (size_t i = 0; i < media.size(); ++i) EXPECT_EQ(unprotect(changed(media, i)), Data()) << i;
  EXPECT_EQ(unprotect(media), rtp(1));

  const Data report = protectRtcp(rtcp());
  for (size_t i = 0; i < report.size(); ++i) {
    EXPECT_EQ(unprotectRtcp(changed(report, i)), Data()) << i;
  }
  EXPECT_EQ(unprotectRtcp(report), rtcp());
}

TEST_P(SrtpSessionTest, RefusesGarbage) {
  std::mt19937 random(1);
  for (int i = 0; i < 3000; ++i) {
    Data packet(random() % 100);
    for (auto& byte : packet) byte = static_cast<uint8_t>(random());
    ASSERT_EQ(unprotect(packet), Data());
    ASSERT_EQ(unprotectRtcp(packet), Data());
  }
  EXPECT_EQ(unprotect(protect(rtp(1))), rtp(1));
}

TEST_P(SrtpSessionTest, RefusesReplays) {
  const Data media = protect(rtp(1));
  EXPECT_EQ(unprotect(media), rtp(1));
  EXPECT_EQ(unprotect(media), Data());
  const Data report = protectRtcp(rtcp());
  EXPECT_EQ(unprotectRtcp(report), rtcp());
  EXPECT_EQ(unprotectRtcp(report), Data());
}

TEST_P(SrtpSessionTest, AcceptsLatePacketsWithinTheWindow) {
  const Data tooOld = protect(rtp(100));
  const Data justInTime = protect(rtp(101));
  EXPECT_EQ(unprotect(protect(rtp(100 + 1024))), rtp(100 + 1024));
  EXPECT_EQ(unprotect(tooOld), Data());
  EXPECT_EQ(unprotect(justInTime), rtp(101));
}

TEST_P(SrtpSessionTest, SendsEachIndexOnceUntilTheSsrcIsForgotten) {
  EXPECT_NE(protect(rtp(5, 1)), Data());
  EXPECT_NE(protect(rtp(5, 2)), Data());
  EXPECT_EQ(protect(rtp(5, 1)), Data());
  EXPECT_NE(protect(rtp(4, 1)), Data());

  sender_.forgetOutgoing(1);
  sender_.forgetOutgoing(99);
  EXPECT_NE(protect(rtp(5, 1)), Data());
  EXPECT_EQ(protect(rtp(5, 2)), Data());
}

TEST_P(SrtpSessionTest, FollowsTheRolloverCounter) {
  const Data firstCycle = protect(rtp(0));
  for (uint32_t index = 4096; index < 3 * 65536; index += 4096) {
    const Data packet = rtp(static_cast<uint16_t>(index));
    const Data sent = protect(packet);
    ASSERT_NE(sent, firstCycle);
    ASSERT_EQ(unprotect(sent), packet) << index;
  }
  const Data beforeWrap = protect(rtp(65535));
  EXPECT_EQ(unprotect(protect(rtp(1))), rtp(1));
  EXPECT_EQ(unprotect(beforeWrap), rtp(65535));
}

// A replay is accepted only if its SSRC has been forgotten.
TEST_P(SrtpSessionTest, ForgetsOnlyTheLongestSilentIncomingSsrc) {
  std::vector<Data> sent;
  for (size_t ssrc = 0; ssrc < SrtpSession::kMaxIncomingSsrcs; ++ssrc) {
    sent.push_back(protect(rtp(1, static_cast<uint16_t>(ssrc))));
    ASSERT_NE(unprotect(sent.back()), Data());
  }
  ASSERT_NE(unprotect(protect(rtp(2, 0))), Data());
  ASSERT_EQ(unprotect(rtp(1, 5000)), Data());
  ASSERT_EQ(unprotect(sent[1]), Data());

  ASSERT_NE(unprotect(protect(rtp(1, 5000))), Data());
  EXPECT_EQ(unprotect(sent[0]), Data());
  EXPECT_EQ(unprotect(sent[2]), Data());
  EXPECT_EQ(unprotect(sent[1]), rtp(1, 1));
}

TEST_P(SrtpSessionTest, RefusesABufferWithoutRoom) {
  Data buffer = rtp(1);
  const size_t size = buffer.size();
  buffer.resize(size + SrtpSession::kMaxOverhead - 1);
  EXPECT_FALSE(sender_.protectRtp(buffer, size));
  EXPECT_FALSE(sender_.protectRtcp(buffer, size));
  EXPECT_FALSE(sender_.protectRtp(buffer, buffer.size() + 1));
}

TEST_P(SrtpSessionTest, RefusesKeysOfTheWrongSize) {
  SrtpKeys shortened = keys(1, 2);
  shortened.remote.pop_back();
  EXPECT_THROW(SrtpSession{shortened}, std::invalid_argument);
}

TEST_P(SrtpSessionTest, AllocatesOnlyForTheFirstPacketOfAnSsrc) {
  ASSERT_EQ(unprotect(protect(rtp(0))), rtp(0));
  ASSERT_EQ(unprotectRtcp(protectRtcp(rtcp())), rtcp());
  Data media = rtp(0, 7, 1200);
  Data report = rtcp();
  Data forged = media;
  report.resize(12 + SrtpSession::kMaxOverhead);

  const AllocationCounter allocations;
  for (uint8_t sequence = 1; sequence < 200; ++sequence) {
    media[3] = sequence;
    const size_t mediaSize = sender_.protectRtp(media, 1100).value_or(0);
    ASSERT_EQ(receiver_.unprotectRtp({media.data(), mediaSize}).value_or(0), 1100U);
    const size_t reportSize = sender_.protectRtcp(report, 12).value_or(0);
    ASSERT_EQ(receiver_.unprotectRtcp({report.data(), reportSize}).value_or(0), 12U);
    forged[8] = sequence;
    ASSERT_FALSE(receiver_.unprotectRtp(forged));
  }
  EXPECT_EQ(allocations.count(), 0U);
}

constexpr std::array<SrtpCase, 3> kSrtpCases{{
    {SrtpProfile::kAes128Gcm,
     "806012340000000000000007b2bcd0324c743a395f928de18a77cdc848132035"
     "4cad7d1834e2046376fd93fd3a4ca814",
     "81ce000200000007ad0080326bb63a139a3d7e36ebb92baeab43413780000001"},
    {SrtpProfile::kAes256Gcm,
     "806012340000000000000007f66e12055ff2045c31c3cbaae9611198ac21aa23"
     "1b267f6f9b7703f365a903543e9c8a86",
     "81ce000200000007ef52a8d30f7aa7066cd4858ec07536df4382466a80000001"},
    {SrtpProfile::kAes128CmSha1,
     "806012340000000000000007b90da48dd8cf883e0ae73b715b6e56f55d65f5de"
     "94a9b0ef405bac585748",
     "81ce0002000000070f3892ed80000001855bd822019481cda091"},
}};

INSTANTIATE_TEST_SUITE_P(Profiles, SrtpSessionTest, testing::ValuesIn(kSrtpCases),
                         testing::PrintToStringParamName());

}  // namespace
}  // namespace erizo
