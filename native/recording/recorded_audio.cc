#include "recording/recorded_audio.h"

#include "codecs/filler.h"

namespace erizo {

RecordedAudio::RecordedAudio(Codec codec, FrameOutput output)
    : codec_(codec), output_(std::move(output)), silence_(fillerFor(codec)) {}

void RecordedAudio::add(Duration time, Bytes payload) {
  if (audioDuration(codec_, payload) == 0us) return;
  waiting_.emplace(time, std::vector<uint8_t>(payload.begin(), payload.end()));
}

void RecordedAudio::advance(Duration now) {
  release(now - kReorderWait);
  fillUpTo(now - kSilenceLag);
}

void RecordedAudio::finish(Duration end) {
  release(end);
  fillUpTo(std::max(end, kSilenceDuration));
}

void RecordedAudio::release(Duration overdue) {
  while (!waiting_.empty() && waiting_.begin()->first <= overdue) {
    const auto packet = waiting_.extract(waiting_.begin());
    fillUpTo(packet.key());
    if (written_ - packet.key() <= kMaxLate) write(packet.mapped());
  }
}

void RecordedAudio::fillUpTo(Duration time) {
  while (time - written_ > kMaxEarly) write(silence_);
}

void RecordedAudio::write(Bytes payload) {
  output_(written_, true, payload);
  written_ += audioDuration(codec_, payload);
}

}  // namespace erizo
