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
      session_(clientCertificate(),
               {kIce, connection.ice, opposite(options.serverRole), {engine.fingerprint()}},
               send_) {}

void TestPeer::receive(Bytes datagram, const Endpoint& source) {
  using Kind = ClientSession::Received::Kind;
  const ClientSession::Received received = session_.receive(datagram, source);
  ASSERT_NE(received.kind, Kind::kInvalid) << "bad STUN, or media that does not decrypt";
  if (received.kind == Kind::kCheckPassed) mappedAddresses.push_back(received.mapped);
  if (received.kind == Kind::kRoleConflict) ++roleConflicts;
  if (received.kind == Kind::kCheckAnswered) ++checksAnswered;
  if (received.kind == Kind::kRtp) recordRtp(received.packet);
  if (received.kind == Kind::kRtcp) recordRtcp(received.packet);
}

void TestPeer::recordRtp(Bytes packet) {
  const auto header = parseRtpHeader(packet);
  ASSERT_TRUE(header) << "the server sent malformed RTP";
  rtp.push_back({{packet.begin(), packet.end()}, *header});
}

void TestPeer::recordRtcp(Bytes packet) {
  ++rtcpDatagrams;
  EXPECT_TRUE(packet[1] == 200 || packet[1] == 201) << "a compound packet starts with a report";
  EXPECT_TRUE(readRtcp(packet, rtcp));
}

std::vector<ReceivedRtp> TestPeer::rtpFrom(uint32_t ssrc) const {
  std::vector<ReceivedRtp> packets;
  for (const ReceivedRtp& packet : rtp) {
    if (packet.header.ssrc == ssrc) packets.push_back(packet);
  }
  return packets;
}

TrackConfig opusTrack(uint32_t ssrc) {
  return {
      .codec = Codec::kOpus, .clockRate = 48'000, .payloadType = kOpusType, .encodings = {{ssrc}}};
}

TrackConfig vp8Track(uint32_t ssrc) {
  return {
      .codec = Codec::kVp8, .clockRate = 90'000, .payloadType = kVp8Type, .encodings = {{ssrc}}};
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
