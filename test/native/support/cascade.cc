#include "support/cascade.h"

namespace erizo {

Simulation& Cascade::join(Simulation& sim) {
  members_.push_back({&sim});
  sim.now = members_[0].sim->now;
  sim.sharedClock = [this](Duration duration) { advance(duration); };
  return sim;
}

// Engines have the ports from 1 up, well below those of clients.
Endpoint Cascade::addressOf(const Simulation& sim) const {
  const auto index = std::ranges::find(members_, &sim, &Member::sim) - members_.begin();
  return {toIpAddress(in_addr{htonl(INADDR_LOOPBACK)}), static_cast<uint16_t>(index + 1)};
}

Cascade::Link Cascade::link(Simulation& listener, Simulation& dialler) {
  const auto listening = listener.engine.createLink({{dialler.engine.fingerprint()}});
  const auto dialling = dialler.engine.createLink(
      {{listener.engine.fingerprint()}, addressOf(listener), listening.ice});
  advance(10 * kDelay);
  return {{&listener, listening.id}, {&dialler, dialling.id}};
}

Cascade::Hop Cascade::relay(const Link& link, ObjectId source,
                            const std::vector<TrackConfig>& tracks, uint8_t layers) {
  const auto [id, ssrc] = link.listener.sim->engine.addRelay(link.listener.id, source);
  const Hop hop{{link.listener.sim, id},
                link.dialler.sim->engine.addRelayedStream(link.dialler.id, tracks, ssrc)};
  hop.demand(layers);
  return hop;
}

void Cascade::advance(Duration duration) {
  const Time& now = members_[0].sim->now;
  for (const Time end = now + duration; now < end;) {
    for (Member& member : members_) pickUp(member);
    const Duration step = std::min<Duration>(kDelay / 2, end - now);
    for (const Member& member : members_) member.sim->advanceAlone(step);
    for (; !inFlight_.empty() && inFlight_.front().arrival <= now; inFlight_.pop_front()) {
      const auto& [arrival, receiver, datagram] = inFlight_.front();
      receiver->inject(datagram.path, datagram.bytes);
    }
  }
  for (Member& member : members_) pickUp(member);
}

void Cascade::pickUp(Member& sender) {
  Simulation& sim = *sender.sim;
  sim.settle();
  for (; sender.carried < sim.sent.size(); ++sender.carried) {
    const auto& [path, bytes] = sim.sent[sender.carried];
    if (path.remote.port > members_.size() || std::bernoulli_distribution(loss)(random_)) continue;
    inFlight_.push_back({sim.now + kDelay,
                         members_[path.remote.port - 1].sim,
                         {{addressOf(sim), path.remote.ip}, bytes}});
  }
}

}  // namespace erizo
