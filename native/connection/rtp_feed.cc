#include "connection/rtp_feed.h"

#include <sys/socket.h>

#include "media/media_packet.h"
#include "media/messages.h"

namespace erizo {

RtpFeed::RtpFeed(Worker& worker, ObjectId id, ActorRef stream, const MediaEventHandler& onEvent)
    : Actor(worker, id),
      stream_(stream),
      onEvent_(onEvent),
      stall_(worker.scheduler(), [this] { checkForStall(); }) {}

void RtpFeed::connect(std::shared_ptr<FileDescriptor> socket,
                      const std::vector<TrackConfig>& tracks) {
  disconnect();
  stall_.stop();
  router_.remove(stream_.id);
  router_.add(stream_, tracks);
  socket_ = std::move(socket);
  worker().poller().watch(socket_->get(), [this] { read(); });
}

void RtpFeed::disconnect() {
  if (socket_) worker().poller().forget(socket_->get());
  socket_.reset();
}

void RtpFeed::read() {
  Counters& counters = worker().counters();
  for (size_t count = 0; count < kPacketsPerTurn; ++count) {
    PacketRef packet = worker().packets().acquire();
    const MutableBytes buffer = packet ? packet->buffer() : MutableBytes{};
    const ssize_t size =
        recv(socket_->get(), buffer.data(), buffer.size(), MSG_DONTWAIT | MSG_TRUNC);
    if (size < 0 && (errno == EAGAIN || errno == EINTR)) return;
    if (size <= 0) {
      // The writer has gone. A watcher cannot remove itself.
      worker().poller().pause(socket_->get());
      return;
    }
    if (std::cmp_greater(size, buffer.size())) {
      counters.add(packet ? Counter::kDroppedOversized : Counter::kDroppedNoBuffer);
      continue;
    }
    packet->resize(size);
    packet->setArrival(worker().now());
    if (!isRtcp(packet->bytes())) {
      onRtp(std::move(packet));
    } else if (!readRtcp(packet->bytes(), *this)) {
      counters.add(Counter::kDroppedBadRtcp);
    }
  }
}

void RtpFeed::onRtp(PacketRef packet) {
  const MutableBytes bytes = packet->bytes();
  const auto header = parseRtpHeader(bytes);
  const auto* binding = header ? router_.route(bytes, *header) : nullptr;
  if (!header || binding == nullptr || binding->isRtx) {
    worker().counters().add(header ? Counter::kDroppedUnknownSsrc : Counter::kDroppedBadRtp);
    return;
  }
  lastPacket_ = worker().now();
  if (!stall_.running()) {
    stall_.startAt(lastPacket_ + kStallAfter);
    onEvent_(stream_.id, FeedState{.flowing = true});
  }

  const TrackConfig& track = binding->route->track;
  if (!budget_.admits(*packet, track.kind(), lastPacket_)) {
    worker().counters().add(Counter::kDroppedOverBudget);
    return;
  }
  if (track.codec == Codec::kVp9) {
    markVp9Prediction(bytes.subspan(header->payload.offset, header->payload.size));
  }
  packet->setExpendable(track.kind() == MediaKind::kVideo);
  packet->setNote(MediaNote{.header = *header,
                            .kind = track.kind(),
                            .encoding = binding->encoding,
                            .extensions = {bytes, *header, track.extensions}});
  worker().send(stream_, MediaArrived{}, std::move(packet));
}

// FFmpeg's descriptor is one byte, and never has the P bit, so every frame would pass for a
// keyframe. The frame's own header knows better.
void RtpFeed::markVp9Prediction(MutableBytes payload) {
  constexpr uint8_t kPredicted = 0x40;
  constexpr uint8_t kStartsFrame = 0x08;
  constexpr uint8_t kAnnouncesMoreBytes = 0xb2;
  constexpr uint8_t kRepeatOrInterFrame = 0x0c;
  if (payload.size() < 2 || (payload[0] & kAnnouncesMoreBytes) != 0) return;
  if ((payload[0] & kStartsFrame) != 0) inPredictedFrame_ = (payload[1] & kRepeatOrInterFrame) != 0;
  if (inPredictedFrame_) payload[0] |= kPredicted;
}

void RtpFeed::onSenderReport(const SenderReport& report) {
  const auto* binding = router_.withSsrc(report.ssrc);
  if (binding == nullptr || binding->isRtx) return;
  worker().send(stream_, SourceClock{report.ntp, worker().now(), report.ssrc, report.timestamp,
                                     binding->route->track.kind(), binding->encoding});
}

void RtpFeed::checkForStall() {
  if (worker().now() < lastPacket_ + kStallAfter) {
    stall_.startAt(lastPacket_ + kStallAfter);
  } else {
    onEvent_(stream_.id, FeedState{.flowing = false});
  }
}

}  // namespace erizo
