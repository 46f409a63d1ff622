#pragma once

#include <sys/epoll.h>

#include <functional>
#include <random>

#include "runtime/file_descriptor.h"
#include "runtime/scheduler.h"
#include "tally.h"
#include "transport/certificate.h"

namespace erizo::load {

inline Time now() { return std::chrono::time_point_cast<Duration>(Time::clock::now()); }

// What all clients share.
struct Context : Pinned {
  void watch(int fd, void* owner) {
    epoll_event event{.events = EPOLLIN, .data = {.ptr = owner}};
    checked(::epoll_ctl(epoll.get(), EPOLL_CTL_ADD, fd, &event), "epoll_ctl");
  }
  void unwatch(int fd) {
    checked(::epoll_ctl(epoll.get(), EPOLL_CTL_DEL, fd, nullptr), "epoll_ctl");
  }

  FileDescriptor epoll{checked(::epoll_create1(0), "epoll_create1")};
  Scheduler scheduler;
  DtlsContext dtls;
  Tally tally;
  // With its fixed seed, every server meets the same phases.
  std::mt19937 random;
};

// Calls back once a period, on a phase of its own: real clients are not in step.
class Metronome {
 public:
  Metronome(Context& context, Duration period, std::function<void()> onBeat)
      : period_(period),
        phase_(context.random() % period.count()),
        timer_(context.scheduler, [this, onBeat = std::move(onBeat)] {
          timer_.startAt(next_ += period_);
          onBeat();
        }) {}

  void start() { timer_.startAt(next_ = nextMultiple(now() - phase_, period_) + phase_); }

 private:
  Duration period_;
  Duration phase_;
  Time next_;
  Timer timer_;
};

// Encrypts and sends RTP or RTCP.
using SendPacket = std::function<void(Bytes)>;

}  // namespace erizo::load
