#pragma once

#include <cstddef>
#include <cstdint>

#include "congestion/bitrate.h"
#include "congestion/pacer.h"
#include "runtime/bytes.h"
#include "runtime/clock.h"

namespace erizo {

class SendController {
 public:
  class Output {
   public:
    virtual size_t transmit(const QueuedPacket& packet, uint16_t transportSequence) = 0;
    virtual size_t transmitProbe(uint16_t transportSequence) = 0;

   protected:
    ~Output() = default;
  };

  SendController(Output& output, Time now);

  bool enqueue(const QueuedPacket& packet, Time now);
  void discard(const void* owner);
  Time process(Time now);
  bool onFeedback(Bytes fci, Time now);
  void onRemb(Bitrate bitrate, Time now);
  void onReceiverReport(double fractionLost, Duration roundTrip, Time now);
  void setWanted(Bitrate wanted);
  Bitrate estimate() const;
  bool limited() const;
  double loss() const;
  Duration roundTrip() const;
  Duration queueDelay(Time now) const;
};

}  // namespace erizo
