#pragma once

#include <vector>

#include "runtime/packet.h"

namespace erizo {

// Puts one SSRC's packets back in order, and asks for the missing ones. A decoder would have to
// wait for them anyway; waiting here, once, spares every subscriber from asking, and lets layer
// selection see whole frames.
class RepairBuffer {
 public:
  static constexpr int64_t kCapacity = 512;
  // How long a gap holds up what follows it.
  static constexpr Duration kPatience = 1s;
  static constexpr Duration kPatienceWithoutNack = 30ms;

  class Listener {
   public:
    virtual ~Listener() = default;
    virtual void onInOrder(const PacketRef& packet, bool afterLoss) = 0;
    virtual void onMissing(uint16_t sequence) = 0;
  };

  RepairBuffer(Listener& listener, bool canNack) : listener_(listener), canNack_(canNack) {}

  // False for a duplicate, or a packet that has been given up.
  bool insert(int64_t sequence, const PacketRef& packet, bool retransmitted, Time now);
  // Asks for what is due, and gives up on what is overdue.
  void service(Time now);
  // kNever while nothing is missing.
  Time nextService() const { return next_ > highest_ ? kNever : nextService_; }
  // Gives up on all that is missing before a packet that has been inserted.
  void skipTo(int64_t sequence);
  // For a source that numbers afresh.
  void reset();

  // From asking to receiving; 0 until that has happened.
  Duration roundTrip() const { return roundTrip_; }

 private:
  static constexpr int64_t kMaxRtxLead = 16;
  static constexpr Duration kReorderWait = 2ms;
  static constexpr Duration kMinRetryInterval = 20ms;
  static constexpr Duration kAssumedRoundTrip = 60ms;

  struct Slot {
    PacketRef packet;
    Time missingSince;
    Time askedAt;
    int timesAsked = 0;
  };

  Slot& slot(int64_t sequence) { return slots_[static_cast<size_t>(sequence & (kCapacity - 1))]; }
  Time nextAsk(const Slot& slot) const;
  Time deadline(const Slot& slot) const;
  void releaseUpTo(int64_t end);
  void releaseWhatIsReady();

  Listener& listener_;
  bool canNack_;
  bool started_ = false;
  bool afterLoss_ = false;
  int64_t next_ = 0;
  int64_t highest_ = -1;
  Time nextService_ = kNever;
  Duration roundTrip_{};
  std::vector<Slot> slots_{kCapacity};
};

}  // namespace erizo
