#include "support/layered_call.h"

#include "codecs/vp8.h"
#include "rtp/sequence.h"

namespace erizo {
namespace {

constexpr std::array kRids{"q", "h", "f"};
constexpr uint32_t kTicksPerFrame = 3600;

void negotiate(TrackConfig& track, Extension extension, uint8_t id) {
  track.extensions.add(kindOfExtension(extension).uri, id);
}

}  // namespace

TrackConfig repairableTrack(uint32_t ssrc, Codec codec) {
  TrackConfig track = vp8Track(ssrc);
  track.codec = codec;
  track.encodings[0].rtxSsrc = ssrc + 1;
  track.rtxPayloadType = kRtxType;
  track.nack = true;
  negotiate(track, Extension::kMid, kMidId);
  negotiate(track, Extension::kRid, kRidId);
  negotiate(track, Extension::kRepairedRid, kRepairedRidId);
  negotiate(track, Extension::kTransportSequence, kTransportId);
  negotiate(track, Extension::kAudioLevel, kLevelId);
  if (codec == Codec::kAv1) negotiate(track, Extension::kDependencies, kDependenciesId);
  return track;
}

TrackConfig simulcastTrack() {
  TrackConfig track = repairableTrack(0);
  track.mid = "v";
  track.encodings = {{.rid = kRids[0]}, {.rid = kRids[1]}, {.rid = kRids[2]}};
  return track;
}

Buffer rtxPacket(const Buffer& original, uint32_t ssrc, uint16_t sequence, Buffer extensions) {
  const ReceivedRtp packet{original, parseRtpHeader(original).value()};
  return rtpPacket({ssrc, packet.header.timestamp, sequence, kRtxType, packet.header.marker},
                   join({{original[2], original[3]}, packet.payload()}), std::move(extensions));
}

Buffer nackPart(uint32_t ssrc, uint16_t sequence) {
  return rtcpPart(205, 1, bigEndian({9, ssrc, uint32_t{sequence} << 16}));
}

Bytes extensionOf(const ReceivedRtp& packet, Extension extension) {
  const ExtensionMap map = repairableTrack(2, Codec::kAv1).extensions;
  return ExtensionValues(packet.bytes, packet.header, map).get(extension, packet.bytes);
}

std::vector<Buffer> LayeredVp8::frame(uint32_t number) {
  constexpr std::array<uint8_t, 4> kLayerAndSync{0x00, 0xa0, 0x60, 0x80};
  const bool keyframe = std::exchange(keyframeDue, false);
  if (keyframe) phase = 0;
  if (phase == 0) ++baseLayerIndex;
  pictureId = (pictureId + 1) & 0x7fff;
  std::vector<Buffer> packets;
  for (size_t n = 0; n < packetsPerFrame; ++n) {
    Buffer payload = bigEndian({(n == 0 ? 0x90e08000 : 0x80e08000) | pictureId});
    payload.insert(payload.end(),
                   {baseLayerIndex, kLayerAndSync[phase], static_cast<uint8_t>(!keyframe)});
    payload.resize(packetSize - 2);
    payload.insert(payload.end(), {index, static_cast<uint8_t>(number)});
    packets.push_back(rtpPacket({ssrc, timestampBase + kTicksPerFrame * number, sequence++,
                                 kVp8Type, n + 1 == packetsPerFrame},
                                payload, extensions));
  }
  phase = (phase + 1) % kLayerAndSync.size();
  return packets;
}

void expectUnbroken(const TestPeer& viewer) {
  bool hasMiddleLayer = false;
  for (size_t n = 1; n < viewer.rtp.size(); ++n) {
    SCOPED_TRACE("packet " + std::to_string(n));
    const ReceivedRtp& last = viewer.rtp[n - 1];
    const ReceivedRtp& next = viewer.rtp[n];
    const PayloadInfo before = parseVp8(last.payload()).value();
    const PayloadInfo after = parseVp8(next.payload()).value();
    const int64_t ticks = wrappedDistance<32>(last.header.timestamp, next.header.timestamp);
    const bool newFrame = last.header.marker;
    ASSERT_EQ(wrappedDistance<16>(last.header.sequence, next.header.sequence), 1);
    ASSERT_EQ(wrappedDistance<15>(before.counters.pictureId, after.counters.pictureId), newFrame);
    ASSERT_EQ(wrappedDistance<8>(before.counters.baseLayerIndex, after.counters.baseLayerIndex),
              newFrame && after.layer.temporal == 0);
    ASSERT_TRUE(newFrame ? ticks > 0 : ticks == 0) << ticks;
    ASSERT_TRUE(encodingOf(last) == encodingOf(next) || after.entryPoint);
    if (after.layer.temporal < 2) hasMiddleLayer = after.layer.temporal == 1;
    ASSERT_TRUE(after.layer.temporal < 2 || after.switchTo == 2 || hasMiddleLayer)
        << "a frame was sent without the one that it depends on";
  }
}

LayeredVp8 LayeredCall::makeEncoding(uint8_t index) {
  // The SSRCs fall as the layers rise, so that nothing can depend on their order.
  return {
      .index = index,
      .ssrc = 30U - index,
      .packetsPerFrame = index + 1U,
      .packetSize = size_t{200} << index,
      .sequence = static_cast<uint16_t>(1000 * index),
      .timestampBase = 1'000'000'000U * index,
      .pictureId = static_cast<uint16_t>(5000 * index),
      .extensions = join({extensionElement(kMidId, "v"), extensionElement(kRidId, kRids[index])})};
}

void LayeredCall::play(Duration duration) {
  for (const Time end = sim.now + duration; sim.now < end; ++frames) {
    sim.settle();
    for (; requestsAnswered_ < publisher.rtcp.keyframeRequests.size(); ++requestsAnswered_) {
      encodings.at(30 - publisher.rtcp.keyframeRequests[requestsAnswered_]).keyframeDue = true;
    }
    for (LayeredVp8& encoding : encodings) {
      if (encoding.running) publisher.send(encoding.frame(frames));
    }
    if (frames % 100 == 0) {
      publisher.sendCheck();
      viewer.sendCheck();
    }
    sim.advance(kFrameInterval);
  }
}

void LayeredCall::sendSenderReports() {
  for (const LayeredVp8& encoding : encodings) {
    // Each layer reports on another moment.
    const uint32_t frame = frames - 25 * encoding.index;
    const NtpTime ntp = advanceNtp(NtpTime{1} << 62, kFrameInterval * static_cast<int32_t>(frame));
    publisher.send(
        senderReportPart(encoding.ssrc, ntp, encoding.timestampBase + kTicksPerFrame * frame));
  }
}

SubscriptionState LayeredCall::stateOf(ObjectId stream) {
  const auto& events = sim.events[stream];
  return events.empty() ? SubscriptionState{} : std::get<SubscriptionState>(events.back());
}

}  // namespace erizo
