#pragma once

#include <array>
#include <cstdint>
#include <deque>
#include <map>
#include <vector>

#include "congestion/allocator.h"
#include "congestion/bottleneck.h"
#include "congestion/feedback_recorder.h"
#include "congestion/send_controller.h"

namespace erizo::sim {

struct MediaOptions {
  Duration oneWay = 20ms;
  // One entry per simulcast video. With none, there is one encoder that follows the estimate.
  std::vector<int> priorities;
  std::array<Bitrate, 3> layers{150'000, 500'000, 2'000'000};  // Each has three temporal layers.
  Bitrate encoderLimit = 4'000'000;
  Bitrate audio = 40'000;
  bool tracksAudio = true;
  bool canPad = true;
  bool givesFeedback = true;
  Duration jitter = 0ms;
  Duration stalls = 0ms;  // Twice a second, the receiver is busy for up to so long.
};

// A subscriber's connection: the production controller, allocator and recorder, with a model of
// the sources, the retransmissions and the decoder.
class MediaFlow : public Flow, private SendController::Output {
 public:
  struct Video {
    Claim claim;
    int spatial = -1;  // What is being sent, which changes only at a keyframe.
    int changes = 0;   // Of the granted step.
    Time keyframeAt = kNever;
    int64_t lastKeyframe = 0;
    int64_t frames = 0;
    int64_t framesShown = 0;
    Time shownAt = kNever;
    Duration longestFreeze{};
    struct Frame {
      int missing;
      bool key;
    };
    std::map<int64_t, Frame> unshown;
  };

  MediaFlow(Bottleneck& link, Dice& dice, MediaOptions initial, Time now);

  void step(Time now) override;
  void onForwarded(const Datagram& datagram, Time now) override;
  void onDropped(const Datagram& datagram, Time now) override;

  MediaOptions options;
  SendController controller;
  std::deque<Video> videos;
  int audioSent = 0;
  int audioLost = 0;
  int64_t paddingBytes = 0;

 private:
  static constexpr int64_t kNoVideo = -1;

  struct VideoPacket {
    Video* video;
    int64_t frame;
    uint16_t bytes;
  };

  size_t transmit(const QueuedPacket& packet, uint16_t transportSequence) override;
  size_t transmitProbe(uint16_t transportSequence) override;
  void allocate();
  void sendFrame(Video& video, int tick);
  void enqueueFrame(Video& video, int64_t bytes, bool key);
  void retransmit();
  void receive();
  void decode(const VideoPacket& packet);

  Bottleneck& link_;
  Dice& dice_;
  Allocator allocator_;
  FeedbackRecorder recorder_;
  Time start_;
  Time now_;
  Time processAt_ = kNever;
  Time stalledUntil_ = kLongAgo;
  Bitrate encoderRate_ = 150'000;
  int64_t retransmissionCredit_ = 0;
  std::vector<VideoPacket> packets_;  // By handle.
  uint16_t nextHandle_ = 0;
  std::deque<Datagram> inFlight_;
  std::multimap<Time, uint16_t> nacks_;
  std::deque<std::pair<Time, std::vector<uint8_t>>> feedback_;
};

}  // namespace erizo::sim
