#include "recording/recorder.h"

#include "recording/matroska.h"

namespace erizo {

Recorder::Recorder(Worker& worker, ObjectId id, ObjectId branch,
                   const std::vector<TrackConfig>& tracks, std::shared_ptr<FileDescriptor> socket,
                   const MediaEventHandler& onEvent)
    : Actor(worker, id),
      source_(worker.find<OneToManyProcessor::Branch>(branch)),
      onEvent_(onEvent),
      start_(worker.now()),
      pipe_(std::move(socket), start_),
      tick_(worker.scheduler(), [this] { tick(); }) {
  std::vector<Codec> codecs;
  for (const TrackConfig& track : tracks) {
    if (track.kind() == MediaKind::kAudio) {
      codecs.push_back(track.codec);
      audioClockRate_ = track.clockRate;
      audio_.emplace(track.codec, outputFor(MediaKind::kAudio));
    } else {
      codecs.insert(codecs.begin(), track.codec);
      video_.emplace(
          track.codec,
          [this, rate = track.clockRate](const Packet& packet) { return timeOf(packet, rate); },
          outputFor(MediaKind::kVideo));
    }
  }
  pipe_.write(matroska::header(codecs));
  if (source_ != nullptr) source_->attach(*this);
  followLayers();
  tick_.startAt(nextMultiple(start_, kTickInterval));
}

Recorder::~Recorder() { detach(); }

void Recorder::detach() {
  if (source_ != nullptr) std::exchange(source_, nullptr)->detach(*this);
}

FrameOutput Recorder::outputFor(MediaKind kind) {
  return [this, kind](Duration time, bool keyframe, Bytes data) {
    pipe_.write(matroska::frame(kind, time, keyframe, data));
  };
}

Duration Recorder::timeOf(const Packet& packet, uint32_t clockRate) {
  return clock_.timeOf(packet, clockRate, source_->source()) - start_;
}

void Recorder::onPackets(std::span<const PacketRef> packets) {
  for (const PacketRef& packet : packets) {
    const auto& note = packet->note<MediaNote>();
    if (note.kind == MediaKind::kVideo) {
      video_.value().onPacket(*packet, source_->source(), worker().now());
    } else if (!note.isPadding()) {
      audio_.value().add(timeOf(*packet, audioClockRate_), note.header.payload.of(packet->bytes()));
    }
  }
}

void Recorder::followLayers() {
  if (!video_ || source_ == nullptr) return;
  const auto encoding = video_->update(source_->source().layers, worker().now());
  if (encoding) source_->requestKeyframe(*encoding);
}

void Recorder::tick() {
  tick_.startAt(nextMultiple(worker().now(), kTickInterval));
  if (!finished_) {
    if (awaitsPicture() && elapsed() >= kFirstKeyframeWait) video_->writeBlack(0us);
    followLayers();
    if (audio_ && !awaitsPicture()) audio_->advance(elapsed());
  }
  drain();
}

void Recorder::finish() {
  if (std::exchange(finished_, true)) return;
  detach();
  if (awaitsPicture()) video_->writeBlack(0us);
  if (audio_) {
    audio_->finish(elapsed());
  } else if (elapsed() - video_.value().lastFrameTime().value() > kLongestFinalPause) {
    video_->writeBlack(elapsed());
  }
  drain();
}

void Recorder::drain() {
  using State = PipeWriter::State;
  const State state = pipe_.flush(worker().now());
  if (state == State::kBehind || (state == State::kDrained && !finished_)) return;
  if (state == State::kStalled) onEvent_(ref().id, RecorderStalled{});
  finished_ = true;
  detach();
  tick_.stop();
  worker().post([id = ref().id](Worker& host) { host.destroy(id); });
}

}  // namespace erizo
