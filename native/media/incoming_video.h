#pragma once

#include <deque>

#include "media/controls.h"
#include "media/incoming_encoding.h"
#include "media/layer_meter.h"
#include "media/one_to_many_processor.h"

namespace erizo {

// A published video track: its encodings, and what they offer subscribers.
class IncomingVideo final : IncomingEncoding::Output, Pinned {
 public:
  // A frame is no use to a decoder until it is whole, so its packets wait this long for the last.
  // They then share one hop between Workers, and one GSO message per subscriber.
  static constexpr Duration kFrameHold = 2ms;

  IncomingVideo(Worker& worker, ActorRef connection, OneToManyProcessor& output,
                const TrackConfig& track);

  void onPacket(const PacketRef& packet);
  void control(const PublicationControls& controls);
  // For subscribers who come from another source: each can go straight on with the layer it had.
  void expectNewcomers();
  // Call every LayerMeter::kInterval.
  void measure();

  std::deque<IncomingEncoding>& encodings() { return encodings_; }
  const std::deque<IncomingEncoding>& encodings() const { return encodings_; }

 private:
  static constexpr size_t kMaxHeldPackets = 32;

  void onInOrder(const PacketRef& packet, bool inKeyframe) override;
  void releaseFrame();
  void sendOffer();

  Worker& worker_;
  OneToManyProcessor& output_;
  std::deque<IncomingEncoding> encodings_;
  LayerMeter meter_;
  bool muted_ = false;
  std::vector<PacketRef> heldFrame_;
  Timer frameTimer_;
};

}  // namespace erizo
