#include "recording/capture_clock.h"

#include "rtp/sequence.h"

namespace erizo {

Time CaptureClock::timeOf(const Packet& packet, uint32_t clockRate, const SourceState& source) {
  const auto& note = packet.note<MediaNote>();
  const Time arrival = packet.arrival();
  const Time earliest =
      arrival - (note.kind == MediaKind::kAudio ? kMaxAudioDelay : kMaxVideoDelay);
  const auto since = [&](uint32_t timestamp) {
    const int64_t ticks = wrappedDistance<32>(timestamp, note.header.timestamp);
    return Duration{ticks * kMicrosecondsPerSecond / clockRate};
  };

  auto& previous = previous_[static_cast<size_t>(note.kind)];
  Time time = arrival;
  if (previous && previous->ssrc == note.header.ssrc) {
    const Time continued = previous->time + since(previous->timestamp);
    if (continued >= earliest) time = std::min(continued, arrival);
  }
  if (const SourceClock* report = source.clock(note.kind, note.encoding, note.header.ssrc)) {
    const Time reported =
        fromWallClock(advanceNtp(report->ntp, since(report->timestamp)), arrival, time);
    if (reported >= earliest) time = reported;
  }
  previous = {note.header.ssrc, note.header.timestamp, time};
  return time;
}

Time CaptureClock::fromWallClock(NtpTime captured, Time arrival, Time guess) {
  Time time = origin_ ? origin_->time + ntpDistance(origin_->ntp, captured) : guess;
  if (arrival - time <= kPrompt) {
    lateSince_.reset();
  } else if (!lateSince_) {
    lateSince_ = arrival;
  } else if (arrival - *lateSince_ > kPatience) {
    time = kNever;
  }
  // The quickest packet so far has shown the least delay.
  if (!origin_ || time > arrival) {
    time = std::min(time, arrival);
    origin_ = {captured, time};
  }
  return time;
}

}  // namespace erizo
