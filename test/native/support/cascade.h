#pragma once

#include <random>

#include "support/simulation.h"

namespace erizo {

// Several engines on one virtual clock, and the network between them. Advancing any advances all.
class Cascade : Pinned {
 public:
  static constexpr Duration kDelay = 10ms;

  // The ends of a link, or of a relay over it.
  struct End {
    Simulation* sim;
    ObjectId id;
  };
  struct Link {
    End listener;
    End dialler;

    Link reversed() const { return {dialler, listener}; }
  };
  struct Hop {
    End sender;
    ObjectId stream;

    void demand(uint8_t layers) const { sender.sim->engine.controlRelay(sender.id, layers); }
  };

  explicit Cascade(Simulation& first) { join(first); }

  Simulation& addEngine() { return join(others_.emplace_back()); }
  Endpoint addressOf(const Simulation& sim) const;
  // Gives it the time to connect.
  Link link(Simulation& listener, Simulation& dialler);
  // From the listener to the dialler.
  static Hop relay(const Link& link, ObjectId source, const std::vector<TrackConfig>& tracks,
                   uint8_t layers = kLayerCount);

  // Of the datagrams between engines, in each direction.
  double loss = 0;

 private:
  struct Member {
    Simulation* sim;
    size_t carried = 0;
  };
  struct InFlight {
    Time arrival;
    Simulation* receiver;
    Simulation::Datagram datagram;
  };

  Simulation& join(Simulation& sim);
  void advance(Duration duration);
  void pickUp(Member& sender);

  std::deque<Simulation> others_;
  std::vector<Member> members_;
  std::deque<InFlight> inFlight_;
  std::mt19937 random_{7};
};

}  // namespace erizo
