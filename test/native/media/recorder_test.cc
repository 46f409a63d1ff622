#include "recording/recorder.h"

#include <sys/socket.h>

#include "codecs/filler.h"
#include "support/cascade.h"
#include "support/layered_call.h"

namespace erizo {
namespace {

struct Block {
  Duration time;
  bool keyframe;
  Buffer data;
};

// FFmpeg's end of a recorder.
class Tape {
 public:
  explicit Tape(Engine::NewRecorder recorder) : id(recorder.id), socket_(recorder.descriptor) {}

  // Returns whether the recorder has closed its end.
  bool read() {
    Buffer chunk(65'536);
    ssize_t size = 0;
    while ((size = recv(socket_.get(), chunk.data(), chunk.size(), MSG_DONTWAIT)) > 0) {
      append(bytes_, Bytes(chunk).first(size));
    }
    return size == 0;
  }

  std::vector<Block> track(MediaKind kind) {
    read();
    std::vector<Block> blocks;
    Duration time{};
    for (Bytes rest = bytes_; !rest.empty();) {
      const size_t idSize = std::countl_zero(rest[0]) + 1;
      // The segment and the clusters are entered.
      const size_t size = rest[0] == 0x18 || rest[0] == 0x1f ? 0 : read32(rest, idSize + 4);
      const Bytes body = rest.subspan(idSize + 8, size);
      if (rest[0] == 0xe7) time = 1ms * read32(body, 4);
      if (rest[0] == 0xa3 && body[0] == (kind == MediaKind::kVideo ? 0x81 : 0x82)) {
        blocks.push_back({time, body[3] == 0x80, {body.begin() + 4, body.end()}});
      }
      rest = rest.subspan(idSize + 8 + size);
    }
    return blocks;
  }

  const ObjectId id;

 private:
  FileDescriptor socket_;
  Buffer bytes_;
};

class RecordedLayers : public LayeredCall {
 protected:
  void record(Duration duration, Tape& tape) {
    for (; duration > 0us; duration -= 200ms) {
      play(200ms);
      tape.read();
    }
  }
  static uint8_t encodingOf(const Block& block) { return block.data.rbegin()[1]; }
};

TEST_F(RecordedLayers, BeginsOnAKeyframeOfTheBestAndFollowsIt) {
  play(1s);
  Tape tape(sim.engine.addRecorder(source));
  record(1s, tape);
  auto frames = tape.track(MediaKind::kVideo);
  ASSERT_GE(frames.size(), 22U);
  EXPECT_TRUE(frames[0].keyframe);
  EXPECT_EQ(frames[0].time, 0us);
  for (const Block& frame : frames) EXPECT_EQ(encodingOf(frame), 2);
  EXPECT_EQ(frames.back().data.size(), 3U * (800 - 6));

  encodings[2].running = false;
  record(2s, tape);
  EXPECT_EQ(encodingOf(tape.track(MediaKind::kVideo).back()), 1);
  encodings[2].running = true;
  record(3s, tape);
  frames = tape.track(MediaKind::kVideo);
  EXPECT_EQ(encodingOf(frames.back()), 2);
  for (size_t n = 1; n < frames.size(); ++n) {
    EXPECT_EQ(frames[n].keyframe, encodingOf(frames[n]) != encodingOf(frames[n - 1]));
    EXPECT_LT(std::chrono::abs(frames[n].time - frames[1].time -
                               40ms * (frames[n].data.back() - frames[1].data.back())),
              2ms);
  }
}

TEST_F(RecordedLayers, SkipsToAKeyframeAfterALossAndAsksForOneToSeekTo) {
  play(1s);
  Tape tape(sim.engine.addRecorder(source));
  record(1s, tape);
  const size_t before = tape.track(MediaKind::kVideo).size();
  ++encodings[2].sequence;
  record(13s, tape);
  const auto frames = tape.track(MediaKind::kVideo);
  EXPECT_TRUE(frames.at(before).keyframe);
  EXPECT_EQ(std::ranges::count_if(frames, &Block::keyframe), 3);
}

TEST_F(RecordedLayers, RecordsARelayedStreamAndCarriesOnFromItsNextFeed) {
  Cascade cascade(sim);
  Simulation& far = cascade.addEngine();
  const auto link = cascade.link(sim, far);
  const auto first = Cascade::relay(link, source, {simulcastTrack()});
  Tape tape(far.engine.addRecorder(first.stream));
  record(1s, tape);
  far.engine.moveSubscribers(first.stream, Cascade::relay(link, source, {simulcastTrack()}).stream);
  far.engine.removeStream(first.stream);
  record(1s, tape);
  const auto frames = tape.track(MediaKind::kVideo);
  ASSERT_GE(frames.size(), 45U);
  EXPECT_EQ(encodingOf(frames.back()), 2);
  EXPECT_LT(std::chrono::abs(frames.back().time - 40ms * frames.back().data.back()), 60ms);
}

TEST_F(RecordedLayers, EndsWithItsStreamAtTheTrueLength) {
  Tape tape(sim.engine.addRecorder(source));
  record(1s, tape);
  sim.advance(2s);
  EXPECT_FALSE(tape.read());
  sim.engine.removeStream(source);
  sim.settle();
  EXPECT_TRUE(tape.read());
  const Block last = tape.track(MediaKind::kVideo).back();
  EXPECT_EQ(last.time, 3s);
  EXPECT_EQ(last.data, fillerFor(Codec::kVp8));
}

TEST_F(RecordedLayers, GivesUpOnAReaderThatStallsWhileTheViewerMissesNothing) {
  pin(sim.subscribe(viewer, source, {repairableTrack(kViewerSsrc)}), {0, 2});
  Tape tape(sim.engine.addRecorder(source));
  while (sim.events[tape.id].empty() && frames < 1000) play(1s);
  ASSERT_EQ(sim.events[tape.id].size(), 1U);
  EXPECT_TRUE(std::holds_alternative<RecorderStalled>(sim.events[tape.id][0]));
  EXPECT_TRUE(tape.read());
  EXPECT_GE(viewer.rtpFrom(kViewerSsrc).size(), frames - 2);
}

TEST(PipeWriter, HoldsNoMoreThanItsBound) {
  std::array<int, 2> ends{};
  checked(socketpair(AF_UNIX, SOCK_STREAM, 0, ends.data()), "socketpair");
  const FileDescriptor reader(ends[1]);
  PipeWriter pipe(std::make_shared<FileDescriptor>(ends[0]), Time{});
  pipe.write(Buffer(PipeWriter::kMaxBacklog));
  EXPECT_EQ(pipe.flush(Time{}), PipeWriter::State::kBehind);
  pipe.write(Buffer(PipeWriter::kMaxBacklog));
  EXPECT_EQ(pipe.flush(Time{}), PipeWriter::State::kStalled);
}

// A publisher whose sound and picture of step `n`, 20 ms each, both carry that number.
class RecordedSync : public testing::Test {
 protected:
  static Buffer sound(uint32_t n) {
    return rtpPacket({10, 0xffff0000 + 960 * n, static_cast<uint16_t>(n), kOpusType},
                     join({{0xf8}, bigEndian({n})}));
  }
  void sendPicture(uint32_t n) {
    publisher.send(rtpPacket({20, 1800 * n, videoSequence++, kVp8Type, true},
                             join({{0x10, 0}, bigEndian({n})})));
  }
  // Its pictures come `lag` steps after their sound.
  void play(uint32_t steps, uint32_t lag = 0) {
    for (; steps > 0; --steps, ++step) {
      if (step % 50 == 0) {
        const NtpTime ntp = advanceNtp(wallClock, 20ms * static_cast<int>(step));
        publisher.sendCheck();
        publisher.send({senderReportPart(10, ntp, 0xffff0000 + 960 * step),
                        senderReportPart(20, ntp, 1800 * step)});
      }
      if (speaks) publisher.send(sound(step));
      if (step % 10 == 0) sendPicture(step - lag);
      sim.advance(stepLength);
      tape.read();
    }
  }
  // By the count of samples, for which each block's own time must stand.
  std::map<uint32_t, Duration> soundTimes() {
    std::map<uint32_t, Duration> times;
    Duration time{};
    for (const Block& block : tape.track(MediaKind::kAudio)) {
      EXPECT_EQ(block.time, time);
      if (block.data.size() == 5) times[read32(block.data, 1)] = time;
      time += 20ms;
    }
    return times;
  }
  void expectSyncAtTheEnd() {
    const Duration length = sim.now - start;
    sim.engine.removeStream(tape.id);
    sim.settle();
    const Block picture = tape.track(MediaKind::kVideo).back();
    const auto times = soundTimes();
    const auto heard = times.lower_bound(read32(picture.data, 1));
    ASSERT_NE(heard, times.end());
    EXPECT_LE(std::chrono::abs(heard->second - picture.time), 25ms);
    EXPECT_LE(std::chrono::abs(tape.track(MediaKind::kAudio).back().time - length), 50ms);
  }

  Simulation sim;
  Simulation::Client& publisher = sim.connect();
  ObjectId source = sim.engine.addPublishedStream(publisher.id(), {opusTrack(10), vp8Track(20)});
  Tape tape{sim.engine.addRecorder(source)};
  Time start = sim.now;
  NtpTime wallClock = NtpTime{1} << 62;
  Duration stepLength = 20ms;
  uint32_t step = 50;
  uint16_t videoSequence = 0;
  bool speaks = true;
};

TEST_F(RecordedSync, GoesByTheReportsAndNotByArrival) {
  play(100, 20);
  expectSyncAtTheEnd();
}

TEST_F(RecordedSync, PutsSoundInOrderAndFillsWhatIsLost) {
  play(10);
  sim.advance(80ms);
  publisher.send({sound(63), sound(60), sound(62)});
  step = 64;
  play(30);
  const auto times = soundTimes();
  for (const uint32_t n : {59, 60, 62, 63, 64}) EXPECT_EQ(times.at(n), 20ms * (n - 50)) << n;
  EXPECT_FALSE(times.contains(61));
}

TEST_F(RecordedSync, HoldsThroughSilenceAndMute) {
  play(50);
  speaks = false;
  play(150);
  EXPECT_GE(tape.track(MediaKind::kAudio).back().time, 2900ms);
  speaks = true;
  sim.engine.control(source, PublicationControls{.audio = false, .video = false});
  play(100);
  sim.engine.control(source, PublicationControls{});
  play(50);
  expectSyncAtTheEnd();
  EXPECT_EQ(soundTimes().size(), 100U);
}

TEST_F(RecordedSync, HoldsWhenThePublishersClockStepsOrDrifts) {
  for (const Duration jump : {Duration{1h}, Duration{-2h}}) {
    play(150, 10);
    wallClock = advanceNtp(wallClock, jump);
  }
  for (const Duration length : {19'800us, 21'000us}) {
    stepLength = length;
    play(700, 10);
  }
  stepLength = 20ms;
  play(150, 10);
  expectSyncAtTheEnd();
  EXPECT_GT(soundTimes().size(), (step - 50) * 0.97);
}

TEST_F(RecordedSync, StandsInForTracksThatNeverSend) {
  sim.advance(2s);
  ASSERT_EQ(tape.track(MediaKind::kVideo).size(), 1U);
  EXPECT_EQ(tape.track(MediaKind::kVideo)[0].data, fillerFor(Codec::kVp8));
  play(50);
  expectSyncAtTheEnd();
}

}  // namespace
}  // namespace erizo
