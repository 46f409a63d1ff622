#pragma once

#include "congestion/send_controller.h"
#include "media/header_rewriter.h"
#include "media/send_reporter.h"
#include "media/sent_history.h"

namespace erizo {

// A subscribed stream's way out: its connection.
class StreamOutput {
 public:
  virtual ~StreamOutput() = default;

  // The owner is an OutgoingTrack, which writes the packet when the pacer lets it go.
  virtual void enqueue(const QueuedPacket& packet) = 0;
  virtual void flush() = 0;
  virtual void discard(const void* owner) = 0;
  virtual void send(const SenderReport& report, std::string_view cname) = 0;
  // A video's choices have changed, and should not wait for the next tick.
  virtual void reallocate() = 0;
  virtual const SendController& link() const = 0;
  // As MediaSink::prefetchFor().
  virtual void prefetchFor(uint32_t /*ssrc*/, size_t /*depth*/) const {}
};

// What subscribed audio and video have in common: the record of what was sent, and how it is
// written.
class OutgoingTrack : Pinned {
 public:
  // IPv4, UDP and the SRTP tag.
  static constexpr size_t kTransportOverhead = 44;
  // By which a packet can outgrow the publisher's.
  static constexpr size_t kMaxGrowth = ExtensionWriter::kMaxSize + 2;

  virtual ~OutgoingTrack() { output_.discard(this); }

  // Returns the size: 0 if the packet is no longer worth sending.
  virtual size_t write(const QueuedPacket& queued, uint16_t transportSequence,
                       MutableBytes out) = 0;
  virtual void onReportBlock(const ReportBlock& block, Time now) {
    reporter_.onReportBlock(block, now);
  }

  void prefetchHistory() const { history_.prefetchNext(); }

  uint32_t ssrc() const { return ssrc_; }
  const TrackConfig& config() const { return config_; }
  const TrackStats& stats() const { return reporter_.stats(); }
  uint64_t takeNewLosses() { return reporter_.takeNewLosses(); }

 protected:
  OutgoingTrack(StreamOutput& output, const TrackConfig& track)
      : output_(output), ssrc_(track.encodings.at(0).ssrc), config_(track), reporter_(track) {}

  void queue(Forwarding& chosen, const PacketRef& source, Urgency urgency);
  void enqueue(const OutgoingPacket& packet, Urgency urgency);
  // `packet` gives the extensions that are passed on, and may be null. Returns the size.
  size_t writeHeader(const RtpFields& fields, const OutgoingPacket* packet,
                     uint16_t transportSequence, MutableBytes out) const;
  void maintain(const HeaderRewriter& rewriter, const SourceState& source, Duration retention,
                Time now);

  StreamOutput& output_;
  const uint32_t ssrc_;
  SentHistory history_;
  const TrackConfig config_;
  SendReporter reporter_;
};

}  // namespace erizo
