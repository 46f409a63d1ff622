#include "media/outgoing_video.h"

#include <algorithm>
#include <cstring>

namespace erizo {
namespace {

constexpr size_t kMaxPadding = 255;
constexpr size_t kMaxProbePayload = 1200;

size_t writeVideoPayload(const OutgoingPacket& packet, MutableBytes out) {
  const Bytes payload = packet.payload();
  std::memcpy(out.first(payload.size()).data(), payload.data(), payload.size());
  writeCounters(out, packet.note().payload.positions, packet.counters);
  return payload.size();
}

}  // namespace

OutgoingVideo::OutgoingVideo(StreamOutput& output, const TrackConfig& track)
    : OutgoingTrack(output, track),
      pipeline_(LayerSelector(), HeaderRewriter(track)),
      rtxSequence_(firstSequenceFor(track.encodings.at(0).rtxSsrc)) {}

void OutgoingVideo::onPacket(const PacketRef& packet, Source& source, Time now) {
  Forwarding forwarding{packet->note<MediaNote>(), source.source(), now};
  if (!pipeline_.process(forwarding)) return;
  if (forwarding.note.payload.entryPoint) {
    clientWantsKeyframe_ = false;
    if (replacesBacklog(forwarding.out, now)) dropBacklog();
    keyframe_ = {forwarding.out.timestamp, forwarding.out.layer.spatial};
  }
  if (forwarding.out.timestamp == keyframe_.timestamp) keyframe_.end = forwarding.out.sequence;
  const uint16_t sequence = forwarding.out.sequence;
  queue(forwarding, packet, Urgency::kVideo);
  if (config_.codec == Codec::kH264) guardParameters(sequence, now);
}

// A repair would come too late, so a copy goes at once. It overtakes the rest of the keyframe.
void OutgoingVideo::guardParameters(uint16_t sequence, Time now) {
  OutgoingPacket* packet = history_.find(sequence);
  const bool canCopy = config_.rtxPayloadType.has_value();
  if (packet != nullptr && parameters_.onQueued(*packet, canCopy ? 2 : 1) && canCopy) {
    resend(*packet, now);
  }
}

void OutgoingVideo::tick(Source& source, Time now) {
  maintain(pipeline_.stage<HeaderRewriter>(), source.source(), kRetention, now);
}

void OutgoingVideo::takeGrant(Source& source, Time now) {
  setTarget(ladder_.granted(source.source().layers), source, now);
}

void OutgoingVideo::setTarget(const std::optional<VideoTarget>& target, Source& source, Time now) {
  auto& selector = pipeline_.stage<LayerSelector>();
  if (!target && selector.target()) dropBacklog();
  selector.setTarget(target);
  requestKeyframeIfNeeded(source, now);
}

SubscriptionState OutgoingVideo::state(const SourceLayers& layers) const {
  auto layer = pipeline_.stage<LayerSelector>().current();
  // The selector also lets through layers that the publisher does not send.
  while (layer && layer->spatial > 0 && !layers.simulcast && !layers.flowing[layer->spatial]) {
    --layer->spatial;
  }
  while (layer && layer->temporal > 0 && layers.kilobits[layer->spatial][layer->temporal] == 0) {
    --layer->temporal;
  }
  return {layer, ladder_.pausedForBandwidth(), ladder_.wantedSpatial()};
}

bool OutgoingVideo::replacesBacklog(const OutgoingPacket& keyframe, Time now) {
  // Were each keyframe to cut the one before it short, a slow link would never get a whole one.
  const OutgoingPacket* previous = history_.find(keyframe_.end);
  if (previous != nullptr && !previous->sent && keyframe.layer.spatial == keyframe_.spatial) {
    return false;
  }
  return output_.link().congested() || output_.link().queueDelay(now) > kStaleQueue;
}

void OutgoingVideo::dropBacklog() {
  output_.discard(static_cast<OutgoingTrack*>(this));
  history_.expire(kNever);
  parameters_.forget();
  // A keyframe that meets a full link is the one that most needs repair.
  resendAllowance_ = std::max(resendAllowance_, kFirstResendBurst);
}

void OutgoingVideo::onKeyframeRequest(Source& source, Time now) {
  ++reporter_.stats().keyframeRequests;
  parameters_.forget();
  // If it is too soon to pass on, a later tick will.
  clientWantsKeyframe_ = true;
  requestKeyframeIfNeeded(source, now);
}

void OutgoingVideo::passKeyframeRequest(Source& source) {
  ++reporter_.stats().keyframeRequests;
  const auto& target = pipeline_.stage<LayerSelector>().target();
  if (target) source.requestKeyframe(target->reachable);
}

void OutgoingVideo::requestKeyframeIfNeeded(Source& source, Time now) {
  const auto& selector = pipeline_.stage<LayerSelector>();
  auto encoding = selector.awaitedKeyframe(source.source().layers, now);
  // Between slides a browser asks for keyframes all the time.
  const bool plays = selector.target() && selector.target()->slideInterval == 0us;
  const bool forClient = !encoding && clientWantsKeyframe_ && plays &&
                         now + (kClientKeyframeBurst - 1) * kClientKeyframeCost >= clientPaidUpAt_;
  if (forClient) encoding = selector.encoding();
  if (!encoding || !source.source().layers.flowing[*encoding]) return;

  Time& lastRequest = lastKeyframeRequest_[*encoding];
  if (now - lastRequest < kKeyframeRequestInterval) return;
  lastRequest = now;
  if (forClient) clientPaidUpAt_ = std::max(clientPaidUpAt_, now) + kClientKeyframeCost;
  clientWantsKeyframe_ = false;
  source.requestKeyframe(*encoding);
}

void OutgoingVideo::onNack(uint16_t sequence, Time now) {
  ++reporter_.stats().nackedPackets;
  const OutgoingPacket* missing = history_.find(sequence);
  if (missing != nullptr && parameters_.onMissing(*missing)) clientWantsKeyframe_ = true;
  OutgoingPacket* packet = resendable(sequence);
  if (packet == nullptr) return;
  // A request that crossed the last answer needs none.
  if (now - packet->queuedAt < std::chrono::milliseconds(packet->resendAfter)) return;
  // On a full link, what a smaller keyframe is about to replace would only stand in its way.
  if (output_.link().congested() && pipeline_.stage<LayerSelector>().isLeavingEncoding()) return;
  if (resendAllowance_ >= 1) {
    resend(*packet, now);
  } else {
    // The browser would stay frozen for three seconds before it asked.
    clientWantsKeyframe_ = true;
  }
}

void OutgoingVideo::onUnconfirmed(uint16_t sequence, bool wasResent, Time now) {
  const OutgoingPacket* doubted = history_.find(sequence);
  if (doubted != nullptr && parameters_.onCopyInDoubt(*doubted)) clientWantsKeyframe_ = true;
  if (output_.link().congested() || resendAllowance_ < kResendsKeptForNacks) return;
  OutgoingPacket* packet = resendable(sequence);
  // If a copy has followed the original, its own feedback will tell.
  if (packet != nullptr && (wasResent || packet->resendAfter == 0)) resend(*packet, now);
}

OutgoingPacket* OutgoingVideo::resendable(uint16_t sequence) {
  OutgoingPacket* packet = history_.find(sequence);
  return config_.rtxPayloadType && packet != nullptr && packet->sent ? packet : nullptr;
}

void OutgoingVideo::resend(OutgoingPacket& packet, Time now) {
  const Duration wait = std::clamp<Duration>(output_.link().roundTrip() * 3 / 4, 5ms, kRetention);
  packet.resendAfter = static_cast<uint16_t>((now - packet.queuedAt + wait) / 1ms);
  resendAllowance_ -= 1;
  enqueue(packet, Urgency::kRetransmission);
}

size_t OutgoingVideo::write(const QueuedPacket& queued, uint16_t transportSequence,
                            MutableBytes out) {
  OutgoingPacket* packet = history_.find(queued.handle);
  if (packet == nullptr) return 0;
  if (queued.urgency == Urgency::kRetransmission) {
    ++reporter_.stats().retransmittedPackets;
    return writeRtx(*packet, transportSequence, out);
  }
  const size_t headerSize =
      writeHeader({ssrc_, packet->timestamp, packet->sequence, config_.payloadType, packet->marker},
                  packet, transportSequence, out);
  const size_t size = writeVideoPayload(*packet, out.subspan(headerSize));
  packet->sent = true;
  reporter_.onSent(size);
  resendAllowance_ = std::min(resendAllowance_ + kResendShare, kMaxResendBurst);
  lastTimestamp_ = packet->timestamp;
  if (size > kMaxPadding && size <= kMaxProbePayload) lastLargePacket_ = packet->sequence;
  return headerSize + size;
}

const OutgoingPacket* OutgoingVideo::probePayload() {
  const OutgoingPacket* packet = history_.find(lastLargePacket_);
  return packet != nullptr && packet->sent ? packet : nullptr;
}

// On RTX, because padding inside a frame blacks Chrome out. A repeated packet carries four times as
// much as padding can.
size_t OutgoingVideo::writeProbe(uint16_t transportSequence, MutableBytes out) {
  if (const OutgoingPacket* packet = probePayload())
    return writeRtx(*packet, transportSequence, out);
  const size_t headerSize =
      writeHeader(nextRtxFields(lastTimestamp_, false), nullptr, transportSequence, out);
  out[0] |= 0x20;
  std::ranges::fill(out.subspan(headerSize, kMaxPadding - 1), 0);
  out[headerSize + kMaxPadding - 1] = kMaxPadding;
  return headerSize + kMaxPadding;
}

// RFC 4588: the original's sequence number, then its payload.
size_t OutgoingVideo::writeRtx(const OutgoingPacket& packet, uint16_t transportSequence,
                               MutableBytes out) {
  const size_t headerSize =
      writeHeader(nextRtxFields(packet.timestamp, packet.marker), &packet, transportSequence, out);
  write16(out, headerSize, packet.sequence);
  return headerSize + 2 + writeVideoPayload(packet, out.subspan(headerSize + 2));
}

RtpFields OutgoingVideo::nextRtxFields(uint32_t timestamp, bool marker) {
  return {config_.encodings[0].rtxSsrc, timestamp, rtxSequence_++, config_.rtxPayloadType.value(),
          marker};
}

}  // namespace erizo
