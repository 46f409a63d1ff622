#pragma once

#include <cstddef>
#include <cstdint>

#include "congestion/bitrate.h"
#include "congestion/delivery_log.h"
#include "congestion/link_estimator.h"
#include "congestion/pacer.h"
#include "congestion/prober.h"
#include "congestion/report_estimator.h"
#include "runtime/bytes.h"
#include "runtime/clock.h"

namespace erizo {

// One connection's estimator, prober and pacer. Sizes and rates are those on the wire.
class SendController {
 public:
  class Output {
   public:
    // Returns the bytes sent. 0 skips the packet and leaves the number unused.
    virtual size_t transmit(const QueuedPacket& packet, uint16_t transportSequence) = 0;
    // Sends one tracked packet of 250 to 1250 bytes that the receiver can do without, or returns 0.
    virtual size_t transmitProbe(uint16_t transportSequence) = 0;

   protected:
    ~Output() = default;
  };

  SendController(Output& output, Time now) : output_(output), reports_(now) {}
  SendController(const SendController&) = delete;
  SendController& operator=(const SendController&) = delete;

  // False if the queue is full.
  bool enqueue(const QueuedPacket& packet, Time now) { return pacer_.push(packet, now); }
  void discard(const void* owner) { pacer_.discard(owner); }

  // Sends what is due and returns when to call again, or kNever. Also call it after a batch of
  // enqueues, after feedback, and every 100 ms.
  Time process(Time now);

  // `fci` is a transport-cc message from its base sequence number on. False if it is malformed.
  bool onFeedback(Bytes fci, Time now);
  // These two steer only clients without transport-cc. A round trip of 0 is unknown.
  void onRemb(Bitrate bitrate, Time now) { reports_.onRemb(bitrate, now); }
  void onReceiverReport(double fractionLost, Duration roundTrip, Time now);

  // All that the streams could use. Probing goes no further.
  void setWanted(Bitrate wanted) { link_.setWanted(wanted); }

  Bitrate estimate() const;
  // The estimate has met the link's limit, rather than just not having tried more.
  bool limited() const { return log_.hasFeedback() ? link_.limited() : reports_.limited(); }
  // More is being sent, or just was, than the link carries.
  bool congested() const { return link_.congested(); }
  double loss() const { return log_.hasFeedback() ? link_.loss() : reports_.loss(); }
  // 100 ms until it is measured.
  Duration roundTrip() const;
  Duration queueDelay(Time now) const { return pacer_.queueDelay(now); }

  uint16_t nextTransportSequence() const { return log_.nextSequence(); }
  void prefetchQueues() const {
    pacer_.prefetchQueues();
    log_.prefetchPending();
  }

 private:
  void sendDue(Time now);
  void sendPadding(Time now);
  void onSent(size_t bytes, bool tracked, Time now);

  Output& output_;
  Pacer pacer_;
  LinkEstimator link_;
  Prober prober_{link_};
  ReportEstimator reports_;
  Duration reportedRoundTrip_{};
  Time feedbackDueBy_ = kNever;
  bool expectsFeedback_ = true;
  DeliveryLog log_;
};

}  // namespace erizo
