#pragma once

#include <sys/epoll.h>

#include <array>
#include <atomic>
#include <functional>
#include <unordered_map>

#include "runtime/clock.h"
#include "runtime/file_descriptor.h"

namespace erizo {

// Lets a Worker's thread sleep until a descriptor is readable or another thread has work for it.
class Poller : Pinned {
 public:
  Poller();

  void watch(int fd, std::function<void()> onReadable);
  // A paused descriptor keeps its watcher, and wakes nobody.
  void pause(int fd);
  void resume(int fd) { add(fd, EPOLLIN); }

  // Before the descriptor is closed, and never from its own watcher.
  void forget(int fd);

  // Any thread, after queueing work. Costs a system call only if the Worker sleeps.
  void wake();

  // `hasWork` is asked after the sleep is announced, so that no wake() is missed.
  void wait(Duration timeout, const std::function<bool()>& hasWork);

  // Calls the watchers that the last wait() found readable.
  void dispatch();

 private:
  void add(int fd, uint32_t events);

  FileDescriptor epoll_;
  FileDescriptor wakeUp_;
  std::unordered_map<int, std::function<void()>> watchers_;
  std::array<epoll_event, 64> events_{};
  size_t readyCount_ = 0;
  alignas(64) std::atomic<bool> sleeping_{false};
};

}  // namespace erizo
