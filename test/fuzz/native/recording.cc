// A recording's two tracks, from any payloads, timestamps and sender reports.
#include "codecs/filler.h"
#include "recording/recorded_audio.h"
#include "recording/recorded_video.h"
#include "samples.h"
#include "targets.h"

namespace erizo::fuzz {
namespace {

enum class RecordingStep : uint8_t { kVideo, kAudio, kReport, kWait, kCount };

class RecordingModel {
 public:
  RecordingModel(Codec video, Codec audio)
      : videoCodec_(video),
        audioCodec_(audio),
        video_(
            video, [this](const Packet& packet) { return timeOf(packet); },
            [this](Duration time, bool keyframe, Bytes data) { onPicture(time, keyframe, data); }),
        audio_(audio, [this](Duration time, bool, Bytes data) { onSound(time, data); }) {}

  void play(Input& input) {
    video_.update({}, Time{now_});
    while (!input.empty() && now_ < 60s) take(input.choice<RecordingStep>(), input);
    audio_.finish(now_);
    check(soundEnd_ > now_ - kSilenceDuration && soundEnd_ < now_ + 250ms,
          "the sound is as long as the recording");
  }

 private:
  static constexpr uint32_t kSsrc = 1;

  void take(RecordingStep step, Input& input) {
    if (step == RecordingStep::kWait) {
      now_ += std::min<Duration>(input.pause(), 3s);
      return audio_.advance(now_);
    }
    const uint8_t flags = input.byte();
    timestamp_ += static_cast<uint32_t>(input.signedWord()) << (flags >> 4);
    if (step == RecordingStep::kReport) {
      const NtpTime ntp = NtpTime{input.word()} << input.byte() % 64;
      return source_.update(
          {ntp, Time{now_}, kSsrc, timestamp_, static_cast<MediaKind>(flags & 1)});
    }

    static PacketPool pool;
    const Buffer payload = input.chunk();
    const PacketRef packet = pool.copyOf(payload, Time{now_});
    MediaNote& note = packet->setNote(MediaNote{});
    note.header = {{kSsrc, timestamp_, 0, 0, (flags & 1) != 0}};
    note.header.payload.size = static_cast<uint16_t>(payload.size());
    if (step == RecordingStep::kAudio) return audio_.add(timeOf(*packet), payload);

    note.kind = MediaKind::kVideo;
    note.sequence = sequence_ += (flags & 2) != 0 ? 2 : 1;
    note.payload = inspectPayload(videoCodec_, payload).value_or(PayloadInfo{});
    video_.onPacket(*packet, source_, Time{now_});
  }

  Duration timeOf(const Packet& packet) {
    const Duration time = clock_.timeOf(packet, 48'000, source_).time_since_epoch();
    check(time <= now_ && time >= now_ - CaptureClock::kMaxVideoDelay,
          "a time is near its arrival");
    return time;
  }

  void onPicture(Duration time, bool keyframe, Bytes data) {
    check(lastPicture_ ? time >= *lastPicture_ + 1ms : keyframe && time == 0us,
          "pictures begin with a keyframe, and their times rise");
    check(!data.empty(), "no picture is empty");
    lastPicture_ = time;
  }

  void onSound(Duration time, Bytes data) {
    check(time == soundEnd_, "sound has no gap and no overlap");
    soundEnd_ += audioDuration(audioCodec_, data);
  }

  Codec videoCodec_;
  Codec audioCodec_;
  SourceState source_;
  CaptureClock clock_;
  RecordedVideo video_;
  RecordedAudio audio_;
  Duration now_{};
  uint32_t timestamp_ = 0;
  int64_t sequence_ = 0;
  std::optional<Duration> lastPicture_;
  Duration soundEnd_{};
};

void runRecording(Input input) {
  const Codec video = kVideoCodecs[input.byte() % kVideoCodecs.size()];
  RecordingModel(video, input.flag() ? Codec::kPcmu : Codec::kOpus).play(input);
}

std::vector<Buffer> recordingSeeds() {
  std::vector<Buffer> seeds;
  for (uint8_t index = 0; index < uint8_t{kVideoCodecs.size()}; ++index) {
    const auto picture = [&](uint8_t flags, const Picture& which) {
      const Buffer payload = videoPayload(kVideoCodecs[index], which);
      return step(RecordingStep::kVideo, join({{flags, 0, 0}, chunkOf(payload)}));
    };
    const Buffer round =
        join({picture(0, {true, {0, 0}, 1}), picture(1, {true, {1, 0}, 1}),
              step(RecordingStep::kAudio, join({{0, 7, 0x80}, chunkOf({0xf8, 1, 2})})),
              step(RecordingStep::kWait, {kFramePause}), picture(1, {false, {0, 1}, 2}),
              step(RecordingStep::kReport, {index, 0, 0, 1, 0, 32})});
    seeds.push_back(join({{index, index}, repeated(3, round)}));
  }
  return seeds;
}

}  // namespace

const Target kRecording{"recording", runRecording, recordingSeeds};

}  // namespace erizo::fuzz
