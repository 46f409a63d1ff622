#pragma once

#include "input.h"
#include "support/layered_call.h"

namespace erizo::fuzz {

// Sends audio and layered video as a browser would, or as the fuzzer would rather.
class Publisher {
 public:
  struct Pattern {
    // A bit for each of 16 packets in turn.
    uint16_t loss = 0;
    size_t packetSize = 20;
    // Spatial layers, or encodings.
    uint8_t layers = 2;
  };

  Publisher(Simulation& simulation, Codec codec, bool simulcast);

  ObjectId stream() const { return stream_; }
  Simulation::Client& client() { return client_; }

  // One picture and one audio packet. It is a keyframe if one has been asked for.
  void sendFrame(const Pattern& pattern);
  void sendLostPacket(Input& input);
  void sendOddVideo(Input& input);
  void sendOddAudio(Input& input);
  // Starts again under new SSRCs.
  void restart();

 private:
  struct Source {
    uint32_t ssrc = 0;
    uint16_t sequence = 65'530;
    uint16_t rtxSequence = 0;
    uint32_t timestamp = 0;
  };

  Buffer videoPacket(uint8_t encoding, bool marker, const Buffer& payload,
                     const Buffer& descriptor);
  Buffer audioPacket(uint8_t payloadType, const Buffer& payload);
  void send(uint8_t encoding, const Buffer& packet, const Pattern& pattern);

  Simulation::Client& client_;
  Codec codec_;
  bool simulcast_;
  ObjectId stream_;
  std::array<Source, kLayerCount> video_;
  Source audio_;
  uint32_t lastSsrc_ = 8;
  uint16_t transportSequence_ = 0;
  uint16_t pictures_ = 0;
  uint16_t layerFrames_ = 0;
  uint8_t temporal_ = 0;
  size_t requestsAnswered_ = SIZE_MAX;
  std::vector<std::pair<uint8_t, Buffer>> lost_;
};

// With RED and the extensions of repairableTrack().
TrackConfig redundantAudioTrack(uint32_t ssrc);
// Does nothing if SRTP refuses the packet, as it does a repeated number.
void sendIfProtectable(Simulation::Client& client, const Buffer& packet);

}  // namespace erizo::fuzz
