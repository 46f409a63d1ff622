#pragma once

#include "media/media_stream.h"
#include "media/one_to_many_processor.h"
#include "media/pipeline.h"
#include "media/send_stages.h"

namespace erizo {

// A subscribed stream's way out: its connection.
class StreamOutput {
 public:
  virtual ~StreamOutput() = default;
  virtual void send(const OutgoingPacket& packet) = 0;
  virtual void send(const SenderReport& report, std::string_view cname) = 0;
};

// A stream that a client receives. It lives on its connection's Worker, where SRTP is.
class SubscribedStream final : public MediaStream, MediaSink, Pinned {
 public:
  // How often one subscriber can ask the publisher for a keyframe.
  static constexpr Duration kKeyframeRequestInterval = 1s;

  struct Ids {
    ObjectId stream;
    ObjectId connection;
    ObjectId branch;
  };

  SubscribedStream(Worker& worker, Ids ids, StreamOutput& output,
                   const std::vector<TrackConfig>& tracks);
  ~SubscribedStream() override;

  // Media flows once the client has confirmed the stream and its transport is up. Any earlier, the
  // first keyframe would be lost.
  void onClientReady();
  void onTransportReady();

  void onPacketReceived(const PacketRef& packet) override;
  void sendDueReports();
  StreamStats stats() const override;

  // The subscriber's feedback on one of this stream's tracks.
  void onReportBlock(MediaKind kind, const ReportBlock& block);
  void onKeyframeRequest(MediaKind kind);
  void onNack(MediaKind kind);
  void onRemb(uint64_t bitsPerSecond) { remoteEstimate_ = bitsPerSecond; }

 private:
  struct Track {
    explicit Track(const TrackConfig& track)
        : config(track), pipeline(KeyframeGate(), HeaderRewriter(track), SendReporter(track)) {}

    TrackConfig config;
    Pipeline<KeyframeGate, HeaderRewriter, SendReporter> pipeline;
  };

  void onPackets(std::span<const PacketRef> packets) override;
  void startIfReady();
  void requestKeyframe();
  void sendReport(Track& track, const SourceClock& clock);
  // Looked up each time, because it may be destroyed first.
  OneToManyProcessor::Branch* branch() const;

  Worker& worker_;
  Ids ids_;
  StreamOutput& output_;
  PerKind<std::optional<Track>> tracks_;
  bool clientReady_ = false;
  bool transportReady_ = false;
  bool started_ = false;
  bool keyframeWanted_ = false;
  Time lastKeyframeRequest_ = kLongAgo;
  uint64_t remoteEstimate_ = 0;
};

}  // namespace erizo
