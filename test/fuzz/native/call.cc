// The whole core between a publisher and a viewer, either of whom may send anything.
#include "codecs/red.h"
#include "publisher.h"
#include "rtp/sequence.h"
#include "samples.h"
#include "support/av1_descriptors.h"
#include "targets.h"

namespace erizo::fuzz {
namespace {

enum class CallStep : uint8_t {
  kPlay,
  kSendLost,
  kOddVideo,
  kOddAudio,
  kFromPublisher,
  kFromViewer,
  kNack,
  kWait,
  kControlSubscription,
  kControlPublication,
  kResubscribe,
  kRestart,
  kRecover,
  kCount
};

// The bits of an input's second byte.
constexpr uint8_t kSimulcast = 1;
constexpr uint8_t kTwoWorkers = 2;
constexpr uint8_t kPlainViewer = 4;

// Each subscription takes three SSRCs: video, its RTX, and audio.
constexpr uint32_t kFirstViewerSsrc = 300;

class CallModel {
 public:
  CallModel(Codec codec, uint8_t options)
      : codec_(codec),
        plainViewer_((options & kPlainViewer) != 0),
        simulation_((options & kTwoWorkers) != 0 ? 2 : 1),
        publisher_(simulation_, codec,
                   (options & kSimulcast) != 0 && (codec == Codec::kVp8 || codec == Codec::kH264)) {
    subscribe();
  }

  void play(Input& input) {
    // Ends before ICE consent can, and keeps one input to a fraction of a second.
    const Time end = simulation_.now + 12s;
    for (int steps = 0; steps < 400 && !input.empty() && simulation_.now < end; ++steps) {
      take(input.choice<CallStep>(), input);
      simulation_.settle();
    }
    simulation_.advance(100ms);
    for (const ReceivedRtp& packet : viewer_.rtp) checkForwarded(packet);
    check(publisher_.client().rtp.empty(), "the publisher is sent no media");
    check(simulation_.count(Counter::kDroppedProtectFailed) == 0, "no SRTP number is used twice");
    for (const Simulation::Client* client : {&viewer_, &publisher_.client()}) {
      check(!simulation_.statusOf(*client).failure, "no packet ends a connection");
    }
  }

 private:
  void take(CallStep step, Input& input) {
    switch (step) {
      case CallStep::kPlay: {
        const uint8_t settings = input.byte();
        const Publisher::Pattern pattern{input.word(), size_t{4} * input.byte(),
                                         static_cast<uint8_t>(input.byte() % 4)};
        return playFrames(settings % 32, pattern, settings < 128);
      }
      case CallStep::kSendLost:
        return publisher_.sendLostPacket(input);
      case CallStep::kOddVideo:
        return publisher_.sendOddVideo(input);
      case CallStep::kOddAudio:
        return publisher_.sendOddAudio(input);
      case CallStep::kFromPublisher:
        return sendIfProtectable(publisher_.client(), input.chunk());
      case CallStep::kFromViewer:
        return sendIfProtectable(viewer_, input.chunk());
      case CallStep::kNack:
        return nack(input.byte());
      case CallStep::kWait:
        return simulation_.advance(std::min<Duration>(input.pause(), 3s));
      case CallStep::kControlSubscription:
        return simulation_.engine.control(subscription_, subscriptionControls(input));
      case CallStep::kControlPublication:
        return simulation_.engine.control(
            publisher_.stream(),
            PublicationControls{input.flag(), input.flag(), input.byte() * Bitrate{10'000},
                                static_cast<uint8_t>(1 + input.byte() % kLayerCount)});
      case CallStep::kResubscribe:
        simulation_.engine.removeStream(subscription_);
        return subscribe();
      case CallStep::kRestart:
        return publisher_.restart();
      default:
        return recover();
    }
  }

  void subscribe() {
    videoSsrc_ += 3;
    TrackConfig video = repairableTrack(videoSsrc_, codec_);
    TrackConfig audio = redundantAudioTrack(videoSsrc_ + 2);
    if (plainViewer_) {
      video.rtxPayloadType.reset();
      video.extensions = audio.extensions = {};
      video.remb = true;
    }
    subscription_ = simulation_.subscribe(viewer_, publisher_.stream(), {audio, video});
  }

  static SubscriptionControls subscriptionControls(Input& input) {
    const uint8_t flags = input.byte();
    const auto layer = [&] { return static_cast<uint8_t>(input.byte() % kLayerCount); };
    return {.audio = (flags & 1) == 0,
            .video = (flags & 2) == 0,
            .maxLayer = {layer(), layer()},
            .pinned = (flags & 4) != 0,
            .maxVideoBitrate = input.byte() * Bitrate{10'000},
            .slideShow = (flags & 8) != 0 ? 500ms : 0ms,
            .slideShowBelowLayer = (flags & 16) != 0 ? std::optional(layer()) : std::nullopt,
            .probeBitrate = (flags & 32) != 0 ? 1'000'000 : 0};
  }

  void playFrames(int frames, const Publisher::Pattern& pattern, bool acknowledged) {
    for (; frames > 0; --frames) {
      publisher_.sendFrame(pattern);
      simulation_.advance(40ms);
      if (acknowledged && frames % 3 == 0) viewer_.acknowledgeAll();
    }
  }

  void nack(uint8_t age) {
    if (viewer_.rtp.empty()) return;
    const RtpHeader& header = viewer_.rtp.rbegin()[age % std::ssize(viewer_.rtp)].header;
    viewer_.send(nackPart(header.ssrc, header.sequence));
  }

  // Whatever went before, a publisher who now behaves is seen and heard again.
  void recover() {
    if (std::exchange(recovered_, true)) return;
    simulation_.engine.control(publisher_.stream(), PublicationControls{});
    simulation_.engine.control(subscription_, SubscriptionControls{.pinned = true});
    publisher_.restart();
    simulation_.advance(2s);
    const auto before = std::ssize(viewer_.rtp);
    const auto arrived = [&](uint32_t ssrc) {
      return std::any_of(viewer_.rtp.begin() + before, viewer_.rtp.end(),
                         [&](const ReceivedRtp& packet) { return packet.header.ssrc == ssrc; });
    };
    const auto isBack = [&] { return arrived(videoSsrc_) && arrived(videoSsrc_ + 2); };
    for (int rounds = 0; rounds < 25 && !isBack(); ++rounds) playFrames(3, {}, true);
    check(isBack(), "media comes back within 3 s");
  }

  void checkForwarded(const ReceivedRtp& packet) {
    const RtpHeader& header = packet.header;
    const Buffer payload = packet.payload();
    check(header.ssrc >= kFirstViewerSsrc && header.ssrc <= videoSsrc_ + 2,
          "the viewer gets its own SSRCs");
    if (header.ssrc % 3 == 0) {
      check(header.payloadType == kVp8Type && inspectPayload(codec_, payload),
            "forwarded video is well formed");
      const auto [latest, isFirst] = latestSequence_.try_emplace(header.ssrc, header.sequence);
      check(isFirst || wrappedDistance<16>(latest->second, header.sequence) > 0,
            "video leaves in order");
      latest->second = header.sequence;
      originals_.emplace(std::pair(header.ssrc, header.sequence), payload);
    } else if (header.ssrc % 3 == 2) {
      check(
          header.payloadType == kOpusType || (header.payloadType == kRedType && parseRed(payload)),
          "forwarded audio is well formed");
    } else if (!payload.empty()) {
      const auto original = originals_.find({header.ssrc - 1, read16(payload, 0)});
      // The copy of an H.264 parameter set overtakes its original.
      check(original == originals_.end()
                ? codec_ == Codec::kH264
                : std::ranges::equal(original->second, Bytes(payload).subspan(2)),
            "a retransmission repeats what was sent");
    }
  }

  Codec codec_;
  bool plainViewer_;
  bool recovered_ = false;
  Simulation simulation_;
  Publisher publisher_;
  Simulation::Client& viewer_ = simulation_.connect();
  uint32_t videoSsrc_ = kFirstViewerSsrc - 3;
  ObjectId subscription_ = 0;
  std::map<uint32_t, uint16_t> latestSequence_;
  std::map<std::pair<uint32_t, uint16_t>, Buffer> originals_;
};

void runCall(Input input) {
  const Codec codec = kVideoCodecs[input.byte() % kVideoCodecs.size()];
  CallModel(codec, input.byte()).play(input);
}

std::vector<Buffer> callSeeds() {
  const auto play = [](uint8_t frames, uint8_t loss = 0) {
    return step(CallStep::kPlay, {frames, 0, loss, 70, 3});
  };
  const Buffer repair = join({play(4, 0x24), step(CallStep::kSendLost, {0, 1}),
                              step(CallStep::kSendLost, {1, 0}), step(CallStep::kNack, {1}),
                              step(CallStep::kNack, {2}), step(CallStep::kWait, {kLongPause})});
  const Buffer reports =
      join({step(CallStep::kFromPublisher, chunkOf(everyRtcpPart(10))),
            step(CallStep::kFromViewer, chunkOf(everyRtcpPart(kFirstViewerSsrc)))});
  const Buffer audioLoss =
      step(CallStep::kFromViewer, chunkOf(everyRtcpPart(kFirstViewerSsrc + 2)));
  const Buffer controls =
      join({step(CallStep::kControlSubscription, {4, 0, 0, 0}), play(6),
            step(CallStep::kControlPublication, {0, 1, 20, 0}), step(CallStep::kResubscribe)});
  std::vector<Buffer> seeds;
  for (uint8_t index = 0; index < uint8_t{kVideoCodecs.size()}; ++index) {
    const Buffer odd =
        join({step(CallStep::kOddVideo, join({{128, 0, 0, 1, 0, 4},
                                              chunkOf(descriptorOf(true, {}, 99)),
                                              chunkOf(videoPayload(kVideoCodecs[index], {true}))})),
              step(CallStep::kOddAudio, join({{1, 0, 1, 3, 0}, chunkOf(redPayload(kOpusType))}))});
    seeds.push_back(join({{index, kSimulcast}, play(15), reports, repair, odd, play(3)}));
    seeds.push_back(join({{index, static_cast<uint8_t>(kTwoWorkers | index % 2 * kPlainViewer)},
                          play(6),
                          audioLoss,
                          odd,
                          controls,
                          step(CallStep::kRecover)}));
  }
  return seeds;
}

}  // namespace

const Target kCall{"call", runCall, callSeeds};

}  // namespace erizo::fuzz
