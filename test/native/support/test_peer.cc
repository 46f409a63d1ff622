#include "support/test_peer.h"

#include <gtest/gtest.h>

namespace erizo {
namespace {

const DtlsContext& clientCertificate() {
  static const DtlsContext context;
  return context;
}

DtlsRole opposite(DtlsRole role) {
  return role == DtlsRole::kServer ? DtlsRole::kClient : DtlsRole::kServer;
}

}  // namespace

TestPeer::TestPeer(Engine& engine, std::function<void(Bytes)> send, const Options& options)
    : connection(engine.createConnection(
          {options.serverRole,
           {options.wrongFingerprint ? engine.fingerprint() : clientCertificate().fingerprint()}},
          {kIce, options.gathering})),
      send_(std::move(send)),
      dtls_(clientCertificate(), opposite(options.serverRole), {engine.fingerprint()}, send_) {
  stun_agent_init(&stun_, STUN_ALL_KNOWN_ATTRIBUTES, STUN_COMPATIBILITY_RFC5389,
                  static_cast<StunAgentUsageFlags>(STUN_AGENT_USAGE_SHORT_TERM_CREDENTIALS |
                                                   STUN_AGENT_USAGE_USE_FINGERPRINT));
}

Buffer TestPeer::makeCheck(const CheckOptions& options) {
  Buffer buffer(256);
  StunMessage request{};
  stun_agent_init_request(&stun_, &request, buffer.data(), buffer.size(), STUN_BINDING);
  stun_message_append_string(&request, STUN_ATTRIBUTE_USERNAME,
                             (connection.ice.ufrag + ":" + kIce.ufrag).c_str());
  stun_message_append32(&request, STUN_ATTRIBUTE_PRIORITY, options.priority);
  stun_message_append64(
      &request,
      options.controlling ? STUN_ATTRIBUTE_ICE_CONTROLLING : STUN_ATTRIBUTE_ICE_CONTROLLED, 42);
  if (options.useCandidate) stun_message_append_flag(&request, STUN_ATTRIBUTE_USE_CANDIDATE);
  if (options.nomination != 0) {
    stun_message_append32(&request, STUN_ATTRIBUTE_NOMINATION, options.nomination);
  }
  const Bytes password = asBytes(connection.ice.password);
  buffer.resize(stun_agent_finish_message(&stun_, &request, password.data(), password.size()));
  return buffer;
}

Buffer TestPeer::protect(Buffer packet) {
  if (!srtp_) throw std::logic_error("The peer is not connected");
  const size_t size = packet.size();
  packet.resize(size + SrtpSession::kMaxOverhead);
  const auto result =
      isRtcp(packet) ? srtp_->protectRtcp(packet, size) : srtp_->protectRtp(packet, size);
  if (!result) throw std::logic_error("The peer cannot protect that packet");
  packet.resize(*result);
  return packet;
}

void TestPeer::receive(Bytes datagram) {
  if (datagram[0] < 4) {
    receiveStun(datagram);
  } else if (datagram[0] < 128) {
    dtls_.receive(datagram);
    if (!srtp_ && dtls_.state() == DtlsState::kConnected) {
      srtp_ = std::make_unique<SrtpSession>(dtls_.srtpKeys());
    }
  } else {
    receiveSrtp({datagram.begin(), datagram.end()});
  }
}

void TestPeer::receiveStun(Bytes datagram) {
  StunMessage response{};
  ASSERT_EQ(
      stun_agent_validate(&stun_, &response, datagram.data(), datagram.size(), nullptr, nullptr),
      STUN_VALIDATION_SUCCESS);
  sockaddr_storage mapped{};
  socklen_t size = sizeof mapped;
  const auto result = stun_usage_ice_conncheck_process(&response, &mapped, &size,
                                                       STUN_USAGE_ICE_COMPATIBILITY_RFC5245);
  if (result == STUN_USAGE_ICE_RETURN_ROLE_CONFLICT) {
    ++roleConflicts;
    return;
  }
  ASSERT_EQ(result, STUN_USAGE_ICE_RETURN_SUCCESS);
  mappedAddresses.push_back(Endpoint::from(mapped));
  if (mappedAddresses.size() == 1) dtls_.start();
}

void TestPeer::receiveSrtp(Buffer packet) {
  ASSERT_TRUE(srtp_) << "media came before the handshake ended";
  const bool control = isRtcp(packet);
  const size_t size =
      (control ? srtp_->unprotectRtcp(packet) : srtp_->unprotectRtp(packet)).value_or(0);
  ASSERT_GT(size, 0U) << "a packet from the server does not decrypt";
  packet.resize(size);
  if (control) {
    ++rtcpDatagrams;
    EXPECT_TRUE(packet[1] == 200 || packet[1] == 201) << "a compound packet starts with a report";
    EXPECT_TRUE(readRtcp(packet, rtcp));
  } else if (const auto header = parseRtpHeader(packet)) {
    rtp.push_back({std::move(packet), *header});
  } else {
    ADD_FAILURE() << "the server sent malformed RTP";
  }
}

std::vector<ReceivedRtp> TestPeer::rtpFrom(uint32_t ssrc) const {
  std::vector<ReceivedRtp> packets;
  for (const ReceivedRtp& packet : rtp) {
    if (packet.header.ssrc == ssrc) packets.push_back(packet);
  }
  return packets;
}

TrackConfig opusTrack(uint32_t ssrc) {
  return {.codec = Codec::kOpus, .clockRate = 48'000, .payloadType = kOpusType, .ssrc = ssrc};
}

TrackConfig vp8Track(uint32_t ssrc) {
  return {.codec = Codec::kVp8, .clockRate = 90'000, .payloadType = kVp8Type, .ssrc = ssrc};
}

std::vector<Buffer> Vp8Source::frame(bool keyframe, size_t packets, size_t packetSize) {
  std::vector<Buffer> frame;
  for (size_t index = 0; index < packets; ++index) {
    Buffer payload = vp8Payload(keyframe, pictureId & 0x7fff, packetSize);
    if (index > 0) payload[0] = 0x80;
    const RtpFields fields{ssrc, timestamp, sequence++, kVp8Type, index + 1 == packets};
    frame.push_back(rtpPacket(fields, payload, extensions));
  }
  timestamp += 3000;
  ++pictureId;
  return frame;
}

}  // namespace erizo
