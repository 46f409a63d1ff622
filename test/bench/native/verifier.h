#pragma once

#include <bitset>
#include <vector>

#include "rtp/rtp_header.h"
#include "rtp/sequence.h"
#include "stamp.h"
#include "tally.h"

namespace erizo::load {

// Checks one user's decrypted media against what was published, and counts each packet once.
class Verifier {
 public:
  Verifier(uint16_t user, Tally& tally) : user_(user), tally_(tally) {}

  // From now on, packets of the tally's present window count as delivered.
  void joinWindow() { window_ = tally_.window; }
  bool inWindow() const { return window_ != 0 && window_ == tally_.window; }
  uint64_t owed() const { return inWindow() ? tally_.owedTo(user_) : 0; }
  size_t trackCount() const { return tracks_.size(); }

  void onMedia(const RtpFields& header, Kind kind, Bytes payload, Time arrival) {
    const auto stamp = readBody(payload, kind);
    Track* track = stamp && stamp->publisher != user_ ? trackOf(header, *stamp) : nullptr;
    if (track != nullptr && track->has(stamp->serial)) {
      ++tally_.surplus;
    } else if (track == nullptr || !isFramed(header, *stamp) ||
               !track->isInOrder(stamp->serial, header.sequence)) {
      ++tally_.invalid;
    } else {
      track->add(stamp->serial, header.sequence);
      if (!inWindow() || stamp->window != window_) return;
      ++tally_.delivered;
      tally_.delays.add(arrival - stamp->sent);
    }
  }

 private:
  struct Track {
    static constexpr uint32_t kRemembered = 1024;

    uint32_t ssrc;
    uint16_t publisher;
    Kind kind;
    uint32_t newestSerial;
    uint16_t newestSequence;
    std::bitset<kRemembered> seen{};

    // One that is too old to tell is taken for a duplicate.
    bool has(uint32_t serial) const {
      if (serial > newestSerial) return false;
      return newestSerial - serial >= kRemembered || seen[serial % kRemembered];
    }

    // A server may renumber packets, but a decoder needs them in the publisher's order.
    bool isInOrder(uint32_t serial, uint16_t sequence) const {
      const int64_t step = wrappedDistance<16>(newestSequence, sequence);
      return (int64_t{serial} - newestSerial <=> 0) == (step <=> 0);
    }

    void add(uint32_t serial, uint16_t sequence) {
      if (serial > newestSerial) newestSequence = sequence;
      while (newestSerial < serial) seen.reset(++newestSerial % kRemembered);
      seen.set(serial % kRemembered);
    }
  };

  static bool isFramed(const RtpFields& header, const Stamp& stamp) {
    const bool endsFrame = stamp.serial % kPacketsPerFrame == kPacketsPerFrame - 1;
    return stamp.kind == Kind::kAudio || header.marker == endsFrame;
  }

  // Null if the SSRC has carried another track, or the track has come under another SSRC.
  Track* trackOf(const RtpFields& header, const Stamp& stamp) {
    for (Track& track : tracks_) {
      const bool sameSsrc = track.ssrc == header.ssrc;
      const bool sameOrigin = track.publisher == stamp.publisher && track.kind == stamp.kind;
      if (sameSsrc || sameOrigin) return sameSsrc && sameOrigin ? &track : nullptr;
    }
    tracks_.push_back({header.ssrc, stamp.publisher, stamp.kind, stamp.serial, header.sequence});
    return &tracks_.back();
  }

  uint16_t user_;
  Tally& tally_;
  uint8_t window_ = 0;
  std::vector<Track> tracks_;
};

}  // namespace erizo::load
