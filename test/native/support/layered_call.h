#pragma once

#include <gtest/gtest.h>

#include "support/simulation.h"

namespace erizo {

inline constexpr uint8_t kRtxType = 97;
inline constexpr uint8_t kRedType = 63;
inline constexpr uint8_t kMidId = 1;
inline constexpr uint8_t kRidId = 2;
inline constexpr uint8_t kRepairedRidId = 3;
inline constexpr uint8_t kTransportId = 4;
inline constexpr uint8_t kLevelId = 5;
inline constexpr uint8_t kDependenciesId = 6;

// With NACK, RTX on the next SSRC, and the extensions above.
TrackConfig repairableTrack(uint32_t ssrc, Codec codec = Codec::kVp8);
// Three encodings, known by the rids "q", "h" and "f" alone.
TrackConfig simulcastTrack();
Buffer rtxPacket(const Buffer& original, uint32_t ssrc, uint16_t sequence, Buffer extensions = {});
Buffer nackPart(uint32_t ssrc, uint16_t sequence);
Bytes extensionOf(const ReceivedRtp& packet, Extension extension);

// One VP8 encoding with the temporal layers 0, 2, 1, 2. The last two bytes of each payload are its
// encoding and its frame's number.
struct LayeredVp8 {
  std::vector<Buffer> frame(uint32_t number);

  uint8_t index;
  uint32_t ssrc;
  size_t packetsPerFrame = 1;
  size_t packetSize = 100;
  uint16_t sequence = 0;
  uint32_t timestampBase = 0;
  uint16_t pictureId = 0;
  uint8_t baseLayerIndex = 0;
  bool keyframeDue = true;
  bool running = true;
  size_t phase = 0;
  Buffer extensions{};
};

inline uint8_t encodingOf(const ReceivedRtp& packet) { return packet.bytes.end()[-2]; }
// What a decoder needs of every packet of such encodings, given the one before it.
void expectUnbroken(const TestPeer& viewer);

// A publisher of three such encodings at 25 frames a second, who answers keyframe requests.
class LayeredCall : public testing::Test {
 protected:
  static constexpr Duration kFrameInterval = 40ms;
  static constexpr uint32_t kViewerSsrc = 500;

  void play(Duration duration);
  void pin(ObjectId stream, Layer layer) {
    sim.engine.control(stream, SubscriptionControls{.maxLayer = layer, .pinned = true});
  }
  void sendSenderReports();
  SubscriptionState stateOf(ObjectId stream);

  Simulation sim;
  Simulation::Client& publisher = sim.connect();
  Simulation::Client& viewer = sim.connect();
  ObjectId source = sim.engine.addPublishedStream(publisher.id(), {simulcastTrack()});
  std::array<LayeredVp8, 3> encodings{makeEncoding(0), makeEncoding(1), makeEncoding(2)};
  uint32_t frames = 0;

 private:
  static LayeredVp8 makeEncoding(uint8_t index);

  size_t requestsAnswered_ = 0;
};

}  // namespace erizo
