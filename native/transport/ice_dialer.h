#pragma once

#include "transport/datagram_port.h"
#include "transport/ice_check.h"

namespace erizo {

// Two lite agents would wait for each other for ever, so one end of a link sends checks from the
// shared port: quickly until one is answered, and then to keep consent.
class IceDialer : Pinned {
 public:
  static constexpr Duration kRetryInterval = 100ms;
  static constexpr Duration kConsentInterval = 1s;

  IceDialer(Worker& worker, DatagramSender& sender, const Endpoint& target, IceCredentials local,
            IceCredentials remote);

  // Whether it is the authentic answer to a recent check.
  bool accepts(Bytes response);
  const Path& target() const { return target_; }

 private:
  void sendCheck();

  Worker& worker_;
  DatagramSender& sender_;
  // It has no local address: the kernel picks one.
  const Path target_;
  const IceCredentials local_;
  const IceCredentials remote_;
  StunAgent stun_{};
  // The agent would remember unanswered checks until it had room for no more.
  std::array<std::array<uint8_t, STUN_MESSAGE_TRANS_ID_LEN>, 32> recentChecks_{};
  size_t checksSent_ = 0;
  bool answered_ = false;
  Time givesUpAt_;
  Timer timer_;
};

}  // namespace erizo
