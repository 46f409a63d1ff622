#include "transport/certificate.h"

#include <gtest/gtest.h>
#include <openssl/ssl.h>

#include <algorithm>
#include <stdexcept>

namespace erizo {
namespace {

std::string hexPairs(size_t count) {
  std::string text = "aB";
  for (size_t i = 1; i < count; ++i) text += ":0f";
  return text;
}

std::string complaintAbout(const Fingerprint& fingerprint) {
  try {
    validateFingerprint(fingerprint);
  } catch (const std::invalid_argument& error) {
    return error.what();
  }
  return "";
}

TEST(FingerprintTest, AcceptsEachHashInEitherCase) {
  EXPECT_EQ(complaintAbout({"sha-1", hexPairs(20)}), "");
  EXPECT_EQ(complaintAbout({"sha-224", hexPairs(28)}), "");
  EXPECT_EQ(complaintAbout({"SHA-256", hexPairs(32)}), "");
  EXPECT_EQ(complaintAbout({"sha-384", hexPairs(48)}), "");
  EXPECT_EQ(complaintAbout({"Sha-512", hexPairs(64)}), "");
}

TEST(FingerprintTest, NamesWhatIsWrong) {
  EXPECT_NE(complaintAbout({"md5", hexPairs(16)}).find("algorithm"), std::string::npos);
  EXPECT_EQ(complaintAbout({"sha-256", hexPairs(20)}),
            "A sha-256 fingerprint has 32 bytes, not 20");
  for (const auto& value :
       {std::string(), hexPairs(32) + ":", hexPairs(31) + ":GG", hexPairs(31) + "-00"}) {
    EXPECT_NE(complaintAbout({"sha-256", value}).find("hexadecimal"), std::string::npos) << value;
  }
}

TEST(FingerprintTest, OnlyTheStrongestHashCounts) {
  const DtlsContext context;
  const X509& certificate = *SSL_CTX_get0_certificate(context.sslContext());
  const Fingerprint& right = context.fingerprint();
  EXPECT_TRUE(matchesFingerprints(certificate, {{"sha-256", hexPairs(32)}, right}));
  EXPECT_TRUE(matchesFingerprints(certificate, {{"sha-1", hexPairs(20)}, right}));
  EXPECT_FALSE(matchesFingerprints(certificate, {right, {"sha-512", hexPairs(64)}}));
  EXPECT_FALSE(matchesFingerprints(certificate, {}));
}

TEST(FingerprintTest, MatchesInEitherCase) {
  const DtlsContext context;
  std::string lower = context.fingerprint().value;
  std::transform(lower.begin(), lower.end(), lower.begin(), ::tolower);
  EXPECT_TRUE(
      matchesFingerprints(*SSL_CTX_get0_certificate(context.sslContext()), {{"SHA-256", lower}}));
}

TEST(DtlsContextTest, HasAFreshUpperCaseSha256Fingerprint) {
  const Fingerprint fingerprint = DtlsContext().fingerprint();
  EXPECT_EQ(fingerprint.algorithm, "sha-256");
  EXPECT_EQ(complaintAbout(fingerprint), "");
  EXPECT_EQ(fingerprint.value.find_first_not_of("0123456789ABCDEF:"), std::string::npos);
  EXPECT_NE(fingerprint.value, DtlsContext().fingerprint().value);
}

}  // namespace
}  // namespace erizo
