#include "transport/ice_dialer.h"

#include <algorithm>

namespace erizo {

IceDialer::IceDialer(Worker& worker, DatagramSender& sender, const Endpoint& target,
                     IceCredentials local, IceCredentials remote)
    : worker_(worker),
      sender_(sender),
      target_{target},
      local_(std::move(local)),
      remote_(std::move(remote)),
      givesUpAt_(worker.now() + IceTransport::kFirstCheckTimeout),
      timer_(worker.scheduler(), [this] { sendCheck(); }) {
  initializeChecker(stun_);
  timer_.startAt(worker.now());
}

void IceDialer::sendCheck() {
  if (worker_.now() >= givesUpAt_) return;
  timer_.startAt(worker_.now() + (answered_ ? kConsentInterval : kRetryInterval));

  auto& transaction = recentChecks_[checksSent_++ % recentChecks_.size()];
  stun_agent_forget_transaction(&stun_, transaction.data());
  const MutableBytes buffer = sender_.reserve();
  const size_t size = writeIceCheck(stun_, local_, remote_, {}, buffer);
  if (size == 0) return;
  std::ranges::copy(buffer.subspan(STUN_MESSAGE_TRANS_ID_POS, transaction.size()),
                    transaction.begin());
  sender_.commit(target_, size);
}

bool IceDialer::accepts(Bytes response) {
  StunMessage message{};
  if (stun_agent_validate(&stun_, &message, response.data(), response.size(), nullptr, nullptr) !=
          STUN_VALIDATION_SUCCESS ||
      stun_message_get_class(&message) != STUN_RESPONSE) {
    return false;
  }
  answered_ = true;
  givesUpAt_ = worker_.now() + IceTransport::kConsentTimeout;
  return true;
}

}  // namespace erizo
