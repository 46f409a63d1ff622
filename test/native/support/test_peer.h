#pragma once

#include <functional>

#include "connection/engine.h"
#include "support/packets.h"
#include "transport/client_session.h"

namespace erizo {

struct ReceivedRtp {
  Buffer bytes;
  RtpHeader header;

  Buffer payload() const {
    const Bytes payload = header.payload.of(bytes);
    return {payload.begin(), payload.end()};
  }
};

// A ClientSession with a connection of its own on `engine`. It records and checks what it receives.
class TestPeer : Pinned {
 public:
  struct Options {
    DtlsRole serverRole = DtlsRole::kServer;
    bool wrongFingerprint = false;
    IceGathering gathering{};
  };

  static inline const IceCredentials kIce{"peer", "the+password+of+the+peer"};

  TestPeer(Engine& engine, std::function<void(Bytes)> send, const Options& options);

  Buffer makeCheck(const CheckOptions& options = {}) { return session_.makeCheck(options); }
  void useCredentials(const IceCredentials& server, const IceCredentials& own = kIce) {
    session_.useCredentials(own, server);
  }
  Buffer protect(Buffer packet) { return session_.protect(std::move(packet)); }

  void sendCheck(const CheckOptions& options = {}) { send_(makeCheck(options)); }
  void send(const Buffer& rtpOrRtcp) { send_(protect(rtpOrRtcp)); }
  void receive(Bytes datagram, const Endpoint& source = {});

  bool connected() const { return session_.connected(); }
  DtlsSession& dtls() { return session_.dtls(); }
  std::vector<ReceivedRtp> rtpFrom(uint32_t ssrc) const;

  Engine::NewConnection connection;
  // The address that the server saw, from each successful check.
  std::vector<Endpoint> mappedAddresses;
  int roleConflicts = 0;
  int checksAnswered = 0;
  std::vector<ReceivedRtp> rtp;
  RtcpLog rtcp;
  size_t rtcpDatagrams = 0;

 private:
  void recordRtp(Bytes packet);
  void recordRtcp(Bytes packet);

  std::function<void(Bytes)> send_;
  ClientSession session_;
};

inline constexpr uint8_t kOpusType = 111;
inline constexpr uint8_t kVp8Type = 96;

TrackConfig opusTrack(uint32_t ssrc);
TrackConfig vp8Track(uint32_t ssrc);

// Makes the packets of one VP8 stream.
struct Vp8Source {
  std::vector<Buffer> frame(bool keyframe, size_t packets = 1, size_t packetSize = 100);

  uint32_t ssrc;
  uint16_t sequence = 100;
  uint32_t timestamp = 90'000;
  uint16_t pictureId = 10;
  Buffer extensions{};
};

}  // namespace erizo
