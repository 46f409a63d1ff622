#pragma once

#include <array>
#include <optional>

#include "media/media_packet.h"
#include "media/messages.h"
#include "rtp/sequence_rewriter.h"

// The pipeline stages of a subscribed track.
namespace erizo {

// Holds a source back until a decoder can start on it.
class KeyframeGate {
 public:
  bool process(OutgoingPacket& packet) {
    const MediaNote& note = packet.note();
    if (note.payload.entryPoint) openFor_ = note.generation;
    waiting_ = openFor_ != note.generation;
    return !waiting_;
  }
  bool waiting() const { return waiting_; }

 private:
  std::optional<uint32_t> openFor_;
  bool waiting_ = true;
};

// Makes whatever sources it is given look like one unbroken stream.
class HeaderRewriter {
 public:
  explicit HeaderRewriter(const TrackConfig& track);

  bool process(OutgoingPacket& packet);
  // Empty unless `ssrc` is the current source.
  std::optional<uint32_t> mapTimestamp(uint32_t ssrc, uint32_t timestamp) const;

 private:
  struct Newest {
    int64_t sequence = 0;
    uint32_t timestamp = 0;
    Time arrival;
    bool endedFrame = true;
  };

  void switchTo(const OutgoingPacket& packet);

  std::optional<uint32_t> source_;
  std::optional<uint32_t> generation_;
  std::optional<Newest> newest_;
  uint32_t timestampOffset_ = 0;
  Vp8Rewriter vp8_;
  SequenceRewriter sequences_;
};

// Counts what was sent, for sender reports, and reads the subscriber's reports on it.
class SendReporter {
 public:
  static constexpr Duration kInterval = 1s;

  explicit SendReporter(const TrackConfig& track)
      : stats_{.kind = track.kind(), .ssrc = track.ssrc} {}

  bool process(OutgoingPacket& packet) {
    ++stats_.packets;
    stats_.bytes += packet.note().header.payload.size;
    return true;
  }

  bool reportDue(Time now) const { return now >= nextReport_; }
  SenderReport makeReport(NtpTime ntp, uint32_t timestamp, Time now);
  void onReportBlock(const ReportBlock& block, Time now);

  TrackStats& stats() { return stats_; }
  const TrackStats& stats() const { return stats_; }

 private:
  struct SentReport {
    uint32_t ntp = 0;
    Time at;
  };

  TrackStats stats_;
  Time nextReport_ = kLongAgo;
  // Reports carry the publisher's clock, so the round trip needs our own send times.
  std::array<SentReport, 4> sent_{};
  size_t sentCount_ = 0;
};

}  // namespace erizo
