#include "transport/dtls_session.h"

#include <gtest/gtest.h>
#include <openssl/ssl.h>

#include <chrono>
#include <random>
#include <stdexcept>
#include <thread>
#include <utility>

namespace erizo {
namespace {

class DtlsSessionTest : public testing::Test {
 protected:
  using Datagram = std::vector<uint8_t>;

  struct Peer {
    void create(DtlsRole role, const Fingerprint& remote) {
      outbox.clear();
      session =
          std::make_unique<DtlsSession>(context, role, std::vector{remote}, [this](Bytes datagram) {
            EXPECT_LE(datagram.size(), 1200U);
            outbox.emplace_back(datagram.begin(), datagram.end());
          });
      session->start();
    }

    void deliverTo(Peer& other) {
      for (const auto& datagram : std::exchange(outbox, {})) other.session->receive(datagram);
    }

    DtlsState state() const { return session->state(); }

    DtlsContext context;
    std::unique_ptr<DtlsSession> session;
    std::vector<Datagram> outbox;
  };

  void start() {
    client_.create(DtlsRole::kClient, server_.context.fingerprint());
    server_.create(DtlsRole::kServer, client_.context.fingerprint());
  }

  void exchange() {
    while (!client_.outbox.empty() || !server_.outbox.empty()) {
      client_.deliverTo(server_);
      server_.deliverTo(client_);
    }
  }

  // OpenSSL's timers follow the system's clock, so this has to wait.
  void retransmitUntilConnected() {
    const auto deadline = std::chrono::steady_clock::now() + std::chrono::seconds(20);
    while (client_.state() == DtlsState::kHandshaking &&
           std::chrono::steady_clock::now() < deadline) {
      std::this_thread::sleep_for(std::chrono::milliseconds(10));
      client_.session->retransmitIfDue();
      server_.session->retransmitIfDue();
      exchange();
    }
  }

  void expectConnected(SrtpProfile profile = SrtpProfile::kAes128Gcm) const {
    ASSERT_EQ(client_.state(), DtlsState::kConnected) << client_.session->failure();
    ASSERT_EQ(server_.state(), DtlsState::kConnected) << server_.session->failure();
    const SrtpKeys ofClient = client_.session->srtpKeys();
    const SrtpKeys ofServer = server_.session->srtpKeys();
    EXPECT_EQ(ofClient.profile, profile);
    EXPECT_EQ(ofServer.profile, profile);
    EXPECT_EQ(ofClient.local, ofServer.remote);
    EXPECT_EQ(ofClient.remote, ofServer.local);
    EXPECT_NE(ofClient.local, ofClient.remote);
    EXPECT_NO_THROW(SrtpSession{ofClient});
  }

  static void offerOnly(Peer& peer, const char* profiles) {
    ASSERT_EQ(SSL_CTX_set_tlsext_use_srtp(peer.context.sslContext(), profiles), 0);
  }

  // Random bytes, half of the time under a correct record header.
  static Datagram garbage(std::mt19937& random) {
    Datagram datagram(random() % 2 == 0 ? random() % 48 : random() % 1500);
    for (auto& byte : datagram) byte = static_cast<uint8_t>(random());
    if (datagram.size() >= DTLS1_RT_HEADER_LENGTH && random() % 2 == 0) {
      const size_t size = datagram.size() - DTLS1_RT_HEADER_LENGTH;
      datagram[0] = static_cast<uint8_t>(19 + random() % 7);
      datagram[1] = 0xfe;
      datagram[2] = 0xfd;
      datagram[3] = 0;
      datagram[4] = static_cast<uint8_t>(random() % 3);
      datagram[11] = static_cast<uint8_t>(size >> 8);
      datagram[12] = static_cast<uint8_t>(size);
    }
    return datagram;
  }

  Peer client_;
  Peer server_;
};

TEST_F(DtlsSessionTest, BothRolesAgreeOnKeys) {
  start();
  EXPECT_TRUE(server_.outbox.empty());
  EXPECT_THROW(server_.session->srtpKeys(), std::logic_error);
  exchange();
  expectConnected();
}

TEST_F(DtlsSessionTest, ChoosesTheBestProfileThatTheClientOffers) {
  const std::vector<std::pair<const char*, SrtpProfile>> cases{
      {"SRTP_AES128_CM_SHA1_80:SRTP_AEAD_AES_256_GCM:SRTP_AEAD_AES_128_GCM",
       SrtpProfile::kAes128Gcm},
      {"SRTP_AES128_CM_SHA1_80:SRTP_AEAD_AES_256_GCM", SrtpProfile::kAes256Gcm},
      {"SRTP_AES128_CM_SHA1_32:SRTP_AES128_CM_SHA1_80", SrtpProfile::kAes128CmSha1},
  };
  for (const auto& [offer, expected] : cases) {
    SCOPED_TRACE(offer);
    offerOnly(client_, offer);
    start();
    exchange();
    expectConnected(expected);
  }
}

TEST_F(DtlsSessionTest, FailsWithoutACommonProfile) {
  offerOnly(server_, "SRTP_AES128_CM_SHA1_32");
  start();
  exchange();
  EXPECT_EQ(client_.state(), DtlsState::kFailed);
  EXPECT_NE(client_.session->failure().find("none of the SRTP profiles"), std::string::npos);
  EXPECT_EQ(server_.state(), DtlsState::kFailed);
}

TEST_F(DtlsSessionTest, EitherRoleRefusesAWrongFingerprint) {
  for (const DtlsRole role : {DtlsRole::kClient, DtlsRole::kServer}) {
    Peer& misled = role == DtlsRole::kClient ? client_ : server_;
    const Peer& other = role == DtlsRole::kClient ? server_ : client_;
    start();
    misled.create(role, DtlsContext().fingerprint());
    exchange();
    EXPECT_EQ(misled.state(), DtlsState::kFailed);
    EXPECT_EQ(misled.session->failure(),
              "The peer's DTLS certificate does not match the fingerprint it signalled");
    EXPECT_THROW(misled.session->srtpKeys(), std::logic_error);
    EXPECT_EQ(other.state(), DtlsState::kFailed);
    EXPECT_EQ(other.session->failure(), "The peer ended DTLS with the alert \"bad certificate\"");
  }
}

TEST_F(DtlsSessionTest, RefusesAClientWithoutACertificate) {
  const auto dropCertificate = [](SSL* ssl, void* /*argument*/) {
    SSL_certs_clear(ssl);
    return 1;
  };
  SSL_CTX_set_cert_cb(client_.context.sslContext(), dropCertificate, nullptr);
  start();
  exchange();
  EXPECT_EQ(server_.state(), DtlsState::kFailed);
  EXPECT_EQ(server_.session->failure(), "The peer sent no DTLS certificate");
}

TEST_F(DtlsSessionTest, NeedsAValidFingerprint) {
  EXPECT_THROW(DtlsSession(server_.context, DtlsRole::kServer, {}, {}), std::invalid_argument);
  EXPECT_THROW(server_.create(DtlsRole::kServer, {"sha-256", "00"}), std::invalid_argument);
}

TEST_F(DtlsSessionTest, ReassemblesALargeClientHelloInAnyOrder) {
  // Protocol names take the place of a post-quantum key share.
  const Datagram names(size_t{32} * 80, 31);
  ASSERT_EQ(SSL_CTX_set_alpn_protos(client_.context.sslContext(), names.data(), names.size()), 0);
  start();
  ASSERT_GE(client_.outbox.size(), 3U);
  std::swap(client_.outbox.front(), client_.outbox.back());
  exchange();
  expectConnected();
}

TEST_F(DtlsSessionTest, AnswersAnOfferOfVersion13WithVersion12) {
  start();
  ASSERT_EQ(client_.outbox.size(), 1U);
  Datagram& hello = client_.outbox[0];
  constexpr size_t kBody = DTLS1_RT_HEADER_LENGTH + DTLS1_HM_HEADER_LENGTH;
  const size_t suites = kBody + 2 + 32 + 1 + 1;  // After version, random, session and cookie.
  const size_t extensions = suites + 2 + hello[suites + 1] + 2;
  const Datagram supportedVersions{0, 43, 0, 5, 4, 0xfe, 0xfc, 0xfe, 0xfd};
  hello.insert(hello.end(), supportedVersions.begin(), supportedVersions.end());
  // The low halves of the lengths of the record, message, fragment and extensions.
  for (const size_t at : {size_t{11}, size_t{15}, size_t{23}, extensions}) {
    const size_t length = (hello[at] << 8 | hello[at + 1]) + supportedVersions.size();
    hello[at] = static_cast<uint8_t>(length >> 8);
    hello[at + 1] = static_cast<uint8_t>(length);
  }

  client_.deliverTo(server_);
  ASSERT_EQ(server_.state(), DtlsState::kHandshaking) << server_.session->failure();
  const Datagram& answer = server_.outbox.at(0);
  EXPECT_EQ(answer.at(DTLS1_RT_HEADER_LENGTH), SSL3_MT_SERVER_HELLO);
  EXPECT_EQ(answer.at(kBody) << 8 | answer.at(kBody + 1), DTLS1_2_VERSION);
}

TEST_F(DtlsSessionTest, RecoversFromTheLossOfAnyFlight) {
  for (int lost = 0; lost < 4; ++lost) {
    SCOPED_TRACE(lost);
    start();
    Peer* sender = &client_;
    Peer* receiver = &server_;
    for (int flight = 0; flight < lost; ++flight) {
      sender->deliverTo(*receiver);
      std::swap(sender, receiver);
    }
    ASSERT_FALSE(std::exchange(sender->outbox, {}).empty());
    EXPECT_EQ(server_.state(), lost == 3 ? DtlsState::kConnected : DtlsState::kHandshaking);
    retransmitUntilConnected();
    expectConnected();
  }
}

TEST_F(DtlsSessionTest, IgnoresGarbageAtEveryStage) {
  for (unsigned seed = 0; seed < 5; ++seed) {
    SCOPED_TRACE(seed);
    std::mt19937 random(seed);
    const auto sendGarbage = [&] {
      for (int i = 0; i < 300; ++i) {
        client_.session->receive(garbage(random));
        server_.session->receive(garbage(random));
      }
    };
    start();
    for (int roundTrip = 0; roundTrip < 3; ++roundTrip) {
      sendGarbage();
      client_.deliverTo(server_);
      sendGarbage();
      server_.deliverTo(client_);
    }
    expectConnected();
    client_.session->close();
    exchange();
    EXPECT_EQ(server_.state(), DtlsState::kClosed);
  }
}

TEST_F(DtlsSessionTest, IgnoresAnUnencryptedAlertOnceConnected) {
  start();
  exchange();
  server_.session->receive(Datagram{21, 0xfe, 0xfd, 0, 0, 0, 0, 0, 0, 0, 99, 0, 2, 2, 40});
  expectConnected();
}

TEST_F(DtlsSessionTest, DiscardsApplicationData) {
  static SSL* clientSsl = nullptr;
  SSL_CTX_set_info_callback(client_.context.sslContext(),
                            [](const SSL* ssl, int, int) { clientSsl = const_cast<SSL*>(ssl); });
  start();
  exchange();
  const Datagram data(1000, 'x');
  ASSERT_EQ(SSL_alloc_buffers(clientSsl), 1);
  ASSERT_EQ(SSL_write(clientSsl, data.data(), 1000), 1000);
  client_.session->close();
  ASSERT_EQ(client_.outbox.size(), 2U);

  server_.session->receive(client_.outbox[0]);
  EXPECT_EQ(server_.state(), DtlsState::kConnected);
  EXPECT_TRUE(server_.outbox.empty());
  server_.session->receive(client_.outbox[1]);
  EXPECT_EQ(server_.state(), DtlsState::kClosed);
}

TEST_F(DtlsSessionTest, ClosingTellsThePeerAndIsFinal) {
  start();
  exchange();
  server_.session->close();
  EXPECT_EQ(server_.state(), DtlsState::kClosed);
  exchange();
  EXPECT_EQ(client_.state(), DtlsState::kClosed);

  client_.session->start();
  client_.session->retransmitIfDue();
  client_.session->close();
  EXPECT_TRUE(client_.outbox.empty());
  EXPECT_EQ(client_.session->failure(), "");
}

TEST_F(DtlsSessionTest, CanBeClosedInMidHandshake) {
  start();
  client_.deliverTo(server_);
  client_.session->close();
  server_.deliverTo(client_);
  EXPECT_EQ(client_.state(), DtlsState::kClosed);
  EXPECT_TRUE(client_.outbox.empty());
}

TEST_F(DtlsSessionTest, ThreadsShareAContext) {
  const auto connect = [&shared = server_.context] {
    Peer client;
    client.create(DtlsRole::kClient, shared.fingerprint());
    DtlsSession server(shared, DtlsRole::kServer, {client.context.fingerprint()},
                       [&](Bytes datagram) { client.session->receive(datagram); });
    while (!client.outbox.empty()) {
      for (const auto& datagram : std::exchange(client.outbox, {})) server.receive(datagram);
    }
    ASSERT_EQ(server.state(), DtlsState::kConnected);
    EXPECT_NO_THROW(SrtpSession{server.srtpKeys()});
  };
  const std::jthread first(connect);
  const std::jthread second(connect);
}

}  // namespace
}  // namespace erizo
