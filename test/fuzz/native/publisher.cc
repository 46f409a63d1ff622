#include "publisher.h"

#include "samples.h"
#include "support/av1_descriptors.h"

namespace erizo::fuzz {
namespace {

std::vector<TrackConfig> publishedTracks(Codec codec, bool simulcast) {
  TrackConfig audio = redundantAudioTrack(0);
  audio.mid = "a";
  TrackConfig video = repairableTrack(0, codec);
  video.mid = "v";
  video.remb = true;
  video.encodings = simulcast ? simulcastTrack().encodings : std::vector<EncodingConfig>(1);
  return {audio, video};
}

uint8_t ridOf(uint8_t encoding) { return "qhf"[encoding]; }

}  // namespace

TrackConfig redundantAudioTrack(uint32_t ssrc) {
  TrackConfig track = opusTrack(ssrc);
  track.redPayloadType = kRedType;
  track.extensions = repairableTrack(0).extensions;
  return track;
}

void sendIfProtectable(Simulation::Client& client, const Buffer& packet) {
  // A longer one would not fit the port's buffers.
  if (packet.size() + SrtpSession::kMaxOverhead > Packet::kCapacity) return;
  try {
    client.send(packet);
  } catch (const std::logic_error&) {
    return;
  }
}

Publisher::Publisher(Simulation& simulation, Codec codec, bool simulcast)
    : client_(simulation.connect()),
      codec_(codec),
      simulcast_(simulcast),
      stream_(
          simulation.engine.addPublishedStream(client_.id(), publishedTracks(codec, simulcast))) {
  restart();
}

void Publisher::restart() {
  for (Source& source : video_) source = {.ssrc = lastSsrc_ += 2, .timestamp = lastSsrc_ << 27};
  audio_ = {.ssrc = lastSsrc_ += 2};
  requestsAnswered_ = SIZE_MAX;
  lost_.clear();
}

void Publisher::sendFrame(const Pattern& pattern) {
  const size_t requests = client_.rtcp.keyframeRequests.size();
  const bool keyframe = std::exchange(requestsAnswered_, requests) != requests;
  temporal_ = keyframe ? 0 : temporal_ ^ 1;
  ++pictures_;
  const bool scalable = codec_ == Codec::kVp9 || codec_ == Codec::kAv1;
  const uint8_t layers = std::min<uint8_t>(pattern.layers, simulcast_ ? 3 : scalable ? 2 : 1);
  for (Source& source : video_) source.timestamp += 3600;
  for (uint8_t index = 0; index < layers; ++index) {
    const uint8_t encoding = simulcast_ ? index : 0;
    const Layer layer{static_cast<uint8_t>(index - encoding), temporal_};
    Buffer payload = videoPayload(codec_, {keyframe, layer, pictures_});
    if (codec_ != Codec::kH264 || !keyframe) payload.resize(pattern.packetSize + payload.size());
    const Buffer descriptor =
        codec_ == Codec::kAv1 ? descriptorOf(keyframe, layer, ++layerFrames_) : Buffer();
    send(encoding, videoPacket(encoding, simulcast_ || index + 1 == layers, payload, descriptor),
         pattern);
  }
  audio_.timestamp += 960;
  const Buffer audio = audioPacket(kRedType, redPayload(kOpusType));
  if ((pattern.loss >> pictures_ % 16 & 1) == 0) sendIfProtectable(client_, audio);
}

void Publisher::send(uint8_t encoding, const Buffer& packet, const Pattern& pattern) {
  if ((pattern.loss >> transportSequence_ % 16 & 1) != 0) {
    lost_.emplace_back(encoding, packet);
  } else {
    sendIfProtectable(client_, packet);
  }
}

void Publisher::sendLostPacket(Input& input) {
  const uint8_t age = input.byte();
  const bool asRtx = input.flag();
  if (lost_.empty()) return;
  const auto& [encoding, packet] = lost_.rbegin()[age % std::ssize(lost_)];
  if (!asRtx) return sendIfProtectable(client_, packet);
  Source& source = video_[encoding];
  const RtpHeader header = parseRtpHeader(packet).value();
  const auto copyOf = [](Bytes bytes) { return Buffer(bytes.begin(), bytes.end()); };
  sendIfProtectable(
      client_, twoByteRtpPacket({source.ssrc + 1, header.timestamp, source.rtxSequence++, kRtxType,
                                 header.marker},
                                join({{packet[2], packet[3]}, copyOf(header.payload.of(packet))}),
                                join({twoByteElement(kRepairedRidId, {ridOf(encoding)}),
                                      copyOf(header.extensions.of(packet))})));
}

void Publisher::sendOddVideo(Input& input) {
  const uint8_t settings = input.byte();
  const uint8_t encoding = simulcast_ ? settings % kLayerCount : 0;
  video_[encoding].sequence += input.word();
  video_[encoding].timestamp += static_cast<uint32_t>(input.signedWord()) << input.byte() % 17;
  const Buffer descriptor = input.chunk(255);
  const Buffer packet = videoPacket(encoding, settings >= 128, input.chunk(), descriptor);
  send(encoding, packet, {.loss = static_cast<uint16_t>((settings & 64) != 0 ? 0xffff : 0)});
}

void Publisher::sendOddAudio(Input& input) {
  const uint8_t payloadType = input.flag() ? kRedType : kOpusType;
  audio_.sequence += input.word();
  audio_.timestamp += input.signedWord();
  sendIfProtectable(client_, audioPacket(payloadType, input.chunk()));
}

Buffer Publisher::videoPacket(uint8_t encoding, bool marker, const Buffer& payload,
                              const Buffer& descriptor) {
  Source& source = video_[encoding];
  Buffer number(2);
  write16(number, 0, ++transportSequence_);
  return twoByteRtpPacket(
      {source.ssrc, source.timestamp, source.sequence++, kVp8Type, marker}, payload,
      join({twoByteElement(kMidId, {'v'}), twoByteElement(kRidId, {ridOf(encoding)}),
            twoByteElement(kTransportId, number), twoByteElement(kDependenciesId, descriptor)}));
}

Buffer Publisher::audioPacket(uint8_t payloadType, const Buffer& payload) {
  return rtpPacket({audio_.ssrc, audio_.timestamp, audio_.sequence++, payloadType}, payload,
                   join({extensionElement(kMidId, "a"), extensionElement(kLevelId, "\x10")}));
}

}  // namespace erizo::fuzz
