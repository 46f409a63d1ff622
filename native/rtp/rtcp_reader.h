#pragma once

#include "rtp/rtcp.h"
#include "runtime/bytes.h"

namespace erizo {

// Gets a compound packet's parts one by one, each under the SSRC that it is really about: FIR and
// REMB name theirs in the body, not in the header.
class RtcpListener {
 public:
  virtual ~RtcpListener() = default;

  virtual void onSenderReport(const SenderReport& report) = 0;
  virtual void onReportBlock(const ReportBlock& block) = 0;
  virtual void onKeyframeRequest(uint32_t ssrc) = 0;
  virtual void onNack(uint32_t ssrc, uint16_t sequence) = 0;
  virtual void onRemb(uint32_t ssrc, uint64_t bitsPerSecond) = 0;
  // Transport-cc, from its base sequence number on.
  virtual void onTransportFeedback(Bytes message) = 0;
};

// Returns false at the first malformed part; those before it have been delivered. Parts of an
// unknown type are skipped, and so is BYE, because browsers go on using an SSRC after it.
bool readRtcp(Bytes compound, RtcpListener& listener);

}  // namespace erizo
