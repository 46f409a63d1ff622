#include "transport/ice_check.h"

namespace erizo {

void initializeChecker(StunAgent& agent) {
  stun_agent_init(&agent, STUN_ALL_KNOWN_ATTRIBUTES, STUN_COMPATIBILITY_RFC5389,
                  static_cast<StunAgentUsageFlags>(STUN_AGENT_USAGE_SHORT_TERM_CREDENTIALS |
                                                   STUN_AGENT_USAGE_USE_FINGERPRINT));
}

size_t writeIceCheck(StunAgent& agent, const IceCredentials& local, const IceCredentials& remote,
                     const CheckOptions& options, MutableBytes out) {
  StunMessage request{};
  stun_agent_init_request(&agent, &request, out.data(), out.size(), STUN_BINDING);
  stun_message_append_string(&request, STUN_ATTRIBUTE_USERNAME,
                             (remote.ufrag + ":" + local.ufrag).c_str());
  stun_message_append32(&request, STUN_ATTRIBUTE_PRIORITY, options.priority);
  stun_message_append64(
      &request,
      options.controlling ? STUN_ATTRIBUTE_ICE_CONTROLLING : STUN_ATTRIBUTE_ICE_CONTROLLED,
      kControllingTieBreaker);
  if (options.useCandidate) stun_message_append_flag(&request, STUN_ATTRIBUTE_USE_CANDIDATE);
  if (options.nomination != 0) {
    stun_message_append32(&request, STUN_ATTRIBUTE_NOMINATION, options.nomination);
  }
  const Bytes password = asBytes(remote.password);
  return stun_agent_finish_message(&agent, &request, password.data(), password.size());
}

}  // namespace erizo
