#include "publisher.h"

#include <string>
#include <utility>

#include "rtp/rtcp_writer.h"

namespace erizo::load {
namespace {

// One 20 ms frame of full-band speech (RFC 6716, section 3.1).
constexpr std::array<uint8_t, 1> kOpusHeader{0x78};
// Voice at -30 dBov.
constexpr std::array<uint8_t, 1> kSpeechLevel{0x80 | 30};

// A descriptor with a 15-bit picture id (RFC 7741), then a frame's header (RFC 6386, section 9.1).
std::array<uint8_t, 14> vp8Header(uint32_t picture, bool startsFrame, bool keyframe) {
  std::array<uint8_t, 14> header{0x80, 0x80};
  write16(header, 2, static_cast<uint16_t>(0x8000 | picture));
  if (!startsFrame) return header;
  header[0] |= 0x10;
  // A shown frame whose first partition has 512 bytes.
  header[4] = keyframe ? 0x10 : 0x11;
  header[5] = 0x40;
  constexpr std::array<uint8_t, 7> kStartCodeAnd720p{0x9d, 0x01, 0x2a, 0x00, 0x05, 0xd0, 0x02};
  if (keyframe) std::ranges::copy(kStartCodeAnd720p, &header[7]);
  return header;
}

NtpTime ntpNow() {
  constexpr NtpTime kUnixEpoch = NtpTime{2'208'988'800} << 32;
  const auto elapsed = std::chrono::system_clock::now().time_since_epoch();
  return advanceNtp(kUnixEpoch, std::chrono::duration_cast<Duration>(elapsed));
}

}  // namespace

uint32_t Publisher::Track::timestampAfter(Duration sinceLastFrame) const {
  return static_cast<uint32_t>(toTicks(frames * period + sinceLastFrame, clockRate));
}

Publisher::Publisher(Context& context, uint16_t user, const PublishedTrack& audio,
                     const PublishedTrack& video, SendPacket send)
    : tally_(context.tally),
      user_(user),
      send_(std::move(send)),
      audio_{audio, Kind::kAudio, 48'000, 20ms},
      video_{video, Kind::kVideo, 90'000, 33'333us},
      audioBeat_(context, audio_.period, [this] { sendAudio(); }),
      videoBeat_(context, video_.period, [this] { sendFrame(); }),
      reportBeat_(context, 1s, [this] { sendReports(); }) {}

void Publisher::start() {
  audioBeat_.start();
  videoBeat_.start();
  reportBeat_.start();
}

void Publisher::sendAudio() {
  ++audio_.frames;
  audio_.lastFrameAt = now();
  sendPacket(audio_, kOpusHeader, false);
}

void Publisher::sendFrame() {
  ++video_.frames;
  video_.lastFrameAt = now();
  const bool keyframe = std::exchange(keyframeWanted_, false);
  if (keyframe) ++tally_.keyframes;
  for (size_t index = 0; index < kPacketsPerFrame; ++index) {
    sendPacket(video_, vp8Header(video_.frames, index == 0, keyframe),
               index == kPacketsPerFrame - 1);
  }
}

void Publisher::sendPacket(Track& track, Bytes codecHeader, bool marker) {
  std::array<uint8_t, 1500> buffer{};
  std::array<uint8_t, 2> transportSequence{};
  if (track.extensions.idOf(Extension::kTransportSequence) != 0) {
    write16(transportSequence, 0, ++transportSequence_);
  }
  ExtensionWriter extensions(MutableBytes(buffer).subspan(kRtpFixedHeaderSize), track.extensions);
  extensions.add(Extension::kTransportSequence, transportSequence);
  extensions.add(Extension::kAudioLevel, kSpeechLevel);
  const size_t headerSize = kRtpFixedHeaderSize + extensions.finish();
  const RtpFields fields{.ssrc = track.ssrc,
                         .timestamp = track.timestampAfter(0us),
                         .sequence = static_cast<uint16_t>(track.packets + 1),
                         .payloadType = track.payloadType,
                         .marker = marker};
  writeRtpHeader(buffer, fields, headerSize > kRtpFixedHeaderSize);

  const MutableBytes payload = MutableBytes(buffer).subspan(headerSize, payloadSizeOf(track.kind));
  std::ranges::copy(codecHeader, payload.begin());
  const uint8_t window = tally_.open ? tally_.window : 0;
  writeBody(payload, {now(), track.packets++, user_, window, track.kind});
  if (tally_.open) ++tally_.sentByPublisher[user_];
  send_(Bytes(buffer).first(headerSize + payload.size()));
}

void Publisher::sendReports() {
  for (const Track* track : {&audio_, &video_}) {
    if (track->packets == 0) continue;
    RtcpWriter writer;
    writer.addSenderReport(
        {.ntp = ntpNow(),
         .ssrc = track->ssrc,
         .timestamp = track->timestampAfter(now() - track->lastFrameAt),
         .packets = track->packets,
         .bytes = static_cast<uint32_t>(track->packets * payloadSizeOf(track->kind))},
        "user" + std::to_string(user_));
    send_(writer.bytes());
  }
}

}  // namespace erizo::load
