#include "congestion/media_flow.h"

#include <algorithm>
#include <stdexcept>
#include <utility>

namespace erizo::sim {
namespace {

constexpr int kHeaderBytes = 44;  // IP, UDP and the SRTP tag.
constexpr int kLargestPacket = 1200;
constexpr int kFrameMs = 33;
constexpr Duration kKeyframeDelay = 200ms;
constexpr int kKeyframeWeight = 6;
// Of four frames, the first is in temporal layer 0 and the third in layer 1.
constexpr std::array<int, 4> kTemporalLayer{0, 2, 1, 2};
constexpr std::array<double, 3> kFrameWeight{1.6, 0.8, 0.8};
constexpr std::array<double, 3> kShareUpToLayer{0.4, 0.6, 1};
constexpr Duration kReceiverClockOffset = 1234567ms;

}  // namespace

MediaFlow::MediaFlow(Bottleneck& link, Dice& dice, MediaOptions initial, Time now)
    : options(std::move(initial)),
      controller(*this, now),
      videos(std::max<size_t>(options.priorities.size(), 1)),
      link_(link),
      dice_(dice),
      start_(now),
      now_(now),
      packets_(1 << 16) {}

void MediaFlow::step(Time now) {
  now_ = now;
  const auto tick = static_cast<int>((now - start_) / kStep);
  if (tick % 100 == 0) allocate();
  if (tick % 20 == 0) {
    const auto bytes = static_cast<uint16_t>(bytesIn(20ms, options.audio) + kHeaderBytes);
    controller.enqueue({this, 0, bytes, Urgency::kAudio, options.tracksAudio}, now);
    processAt_ = now;
  }
  for (size_t index = 0; index < videos.size(); ++index) {
    if (tick % kFrameMs == static_cast<int>(index * 7 % kFrameMs)) {
      sendFrame(videos[index], tick / kFrameMs);
    }
  }
  retransmit();
  receive();
  for (; !feedback_.empty() && feedback_.front().first <= now; feedback_.pop_front()) {
    if (!controller.onFeedback(feedback_.front().second, now)) {
      throw std::logic_error("The controller refused the recorder's feedback");
    }
    processAt_ = now;
  }
  if (now >= processAt_) processAt_ = controller.process(now);

  while (tick % 100 == 50 && recorder_.hasUnreported()) {
    std::vector<uint8_t> message(1200);
    message.resize(recorder_.write(message));
    if (options.givesFeedback && !dice_.chance(link_.shape.loss)) {
      feedback_.emplace_back(now + options.oneWay, std::move(message));
    }
  }
}

void MediaFlow::allocate() {
  const Bitrate estimate = controller.estimate();
  retransmissionCredit_ =
      std::min(retransmissionCredit_ + bytesIn(100ms, estimate / 4), bytesIn(500ms, estimate / 4));
  if (options.priorities.empty()) {
    const Bitrate audio = options.audio + rateOf(kHeaderBytes, 20ms);
    encoderRate_ = std::clamp<Bitrate>(scaled(estimate - audio, 0.96 - controller.loss()), 150'000,
                                       options.encoderLimit);
    controller.setWanted(scaled(options.encoderLimit + audio, 1.1));
    return;
  }

  std::vector<Claim*> claims;
  std::vector<int> before;
  for (Video& video : videos) {
    Claim& claim = video.claim;
    claim.priority = options.priorities[claims.size()];
    claim.stepCount = 9;
    for (size_t step = 0; step < claim.stepCount; ++step) {
      claim.steps[step] =
          scaled(options.layers[step / 3], kShareUpToLayer[step % 3] * dice_.between(0.8, 1.2));
    }
    claims.push_back(&claim);
    before.push_back(claim.granted);
  }
  controller.setWanted(allocator_.allocate(claims, options.audio, controller, now_));
  for (size_t index = 0; index < videos.size(); ++index) {
    if (claims[index]->granted != before[index]) ++videos[index].changes;
  }
}

void MediaFlow::sendFrame(Video& video, int tick) {
  const auto frameBytes = [&](Bitrate rate, double weight) {
    return bytesIn(kFrameMs * 1ms, scaled(rate, weight * dice_.between(0.8, 1.2)));
  };
  if (options.priorities.empty()) {
    enqueueFrame(video, frameBytes(encoderRate_, 1), tick == 0);
    return;
  }

  const int granted = video.claim.granted;
  if (granted < 0) video.spatial = -1;
  const bool switching = granted >= 0 && granted / 3 != video.spatial;
  video.keyframeAt = switching ? std::min(video.keyframeAt, now_ + kKeyframeDelay) : kNever;
  if (now_ >= video.keyframeAt) {
    if (granted / 3 < video.spatial) controller.discard(&video);
    video.spatial = granted / 3;
    enqueueFrame(video, frameBytes(options.layers[video.spatial], kKeyframeWeight), true);
    return;
  }
  // Until the keyframe comes, the old layer goes on as near to the grant as it can.
  const int temporal = kTemporalLayer[tick % 4];
  if (video.spatial < 0 || temporal > std::clamp(granted - video.spatial * 3, 0, 2)) return;
  enqueueFrame(video, frameBytes(options.layers[video.spatial], kFrameWeight[temporal]), false);
}

void MediaFlow::enqueueFrame(Video& video, int64_t bytes, bool key) {
  const int64_t frame = video.frames++;
  if (key) video.lastKeyframe = frame;
  const auto count = static_cast<int>(bytes / kLargestPacket + 1);
  video.unshown[frame] = {count, key};
  const auto size = static_cast<uint16_t>(bytes / count + kHeaderBytes);
  for (int index = 0; index < count; ++index) {
    packets_[nextHandle_] = {&video, frame, size};
    controller.enqueue({&video, nextHandle_++, size, Urgency::kVideo, true}, now_);
  }
  processAt_ = now_;
}

size_t MediaFlow::transmit(const QueuedPacket& packet, uint16_t transportSequence) {
  const bool isAudio = packet.urgency == Urgency::kAudio;
  if (isAudio) ++audioSent;
  link_.send({this, packet.bytes, isAudio ? kNoVideo : packet.handle,
              packet.tracked ? transportSequence : -1},
             now_);
  return packet.bytes;
}

size_t MediaFlow::transmitProbe(uint16_t transportSequence) {
  if (!options.canPad) return 0;
  const int bytes = 250 + dice_.below(1000);
  paddingBytes += bytes;
  link_.send({this, bytes, kNoVideo, transportSequence, true}, now_);
  return bytes;
}

void MediaFlow::onForwarded(const Datagram& datagram, Time now) {
  const Duration jitter{dice_.below(static_cast<int>(options.jitter.count()))};
  inFlight_.push_back(datagram);
  inFlight_.back().at = now + options.oneWay + jitter;
}

void MediaFlow::onDropped(const Datagram& datagram, Time now) {
  if (datagram.id != kNoVideo) {
    nacks_.emplace(now + link_.delay() + 2 * options.oneWay + 30ms, datagram.id);
  } else if (!datagram.padding) {
    ++audioLost;
  }
}

void MediaFlow::retransmit() {
  for (; !nacks_.empty() && nacks_.begin()->first <= now_; nacks_.erase(nacks_.begin())) {
    const uint16_t handle = nacks_.begin()->second;
    const VideoPacket& packet = packets_[handle];
    Video& video = *packet.video;
    if (packet.frame < video.lastKeyframe || video.frames - packet.frame > 90) continue;
    if (retransmissionCredit_ < 0) {
      nacks_.emplace(now_ + 100ms, handle);
      continue;
    }
    retransmissionCredit_ -= packet.bytes;
    controller.enqueue({&video, handle, packet.bytes, Urgency::kRetransmission, true}, now_);
    processAt_ = now_;
  }
}

void MediaFlow::receive() {
  if (now_ < stalledUntil_) return;
  if (options.stalls > 0s && dice_.chance(2 * inSeconds(kStep))) {
    stalledUntil_ = now_ + Duration{dice_.below(static_cast<int>(options.stalls.count()))};
  }
  for (; !inFlight_.empty() && inFlight_.front().at <= now_; inFlight_.pop_front()) {
    const Datagram& datagram = inFlight_.front();
    if (datagram.sequence >= 0) recorder_.onPacket(datagram.sequence, now_ + kReceiverClockOffset);
    if (datagram.id != kNoVideo) decode(packets_[datagram.id]);
  }
}

// A frame is shown once it is whole, and is a keyframe or follows one that was shown.
void MediaFlow::decode(const VideoPacket& packet) {
  Video& video = *packet.video;
  auto frame = video.unshown.find(packet.frame);
  if (frame == video.unshown.end() || --frame->second.missing > 0) return;
  if (frame->second.key) video.unshown.erase(video.unshown.begin(), frame);
  while (!video.unshown.empty() && video.unshown.begin()->second.missing == 0) {
    video.unshown.erase(video.unshown.begin());
    ++video.framesShown;
    video.longestFreeze = std::max(video.longestFreeze, now_ - std::exchange(video.shownAt, now_));
  }
}

}  // namespace erizo::sim
