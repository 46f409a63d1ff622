#include "runtime/poller.h"

#include <sys/eventfd.h>

#include <algorithm>
#include <span>
#include <utility>

namespace erizo {

Poller::Poller()
    : epoll_(checked(epoll_create1(EPOLL_CLOEXEC), "epoll_create1")),
      wakeUp_(checked(eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK), "eventfd")) {
  // Edge-triggered, so that the counter never needs reading.
  add(wakeUp_.get(), EPOLLIN | EPOLLET);
}

void Poller::add(int fd, uint32_t events) {
  epoll_event event{.events = events, .data = {.fd = fd}};
  checked(epoll_ctl(epoll_.get(), EPOLL_CTL_ADD, fd, &event), "epoll_ctl");
}

void Poller::watch(int fd, std::function<void()> onReadable) {
  add(fd, EPOLLIN);
  watchers_[fd] = std::move(onReadable);
}

void Poller::pause(int fd) {
  checked(epoll_ctl(epoll_.get(), EPOLL_CTL_DEL, fd, nullptr), "epoll_ctl");
}

void Poller::forget(int fd) {
  // Fails for one that is paused.
  epoll_ctl(epoll_.get(), EPOLL_CTL_DEL, fd, nullptr);
  watchers_.erase(fd);
}

void Poller::wake() {
  if (sleeping_.exchange(false, std::memory_order_acq_rel)) eventfd_write(wakeUp_.get(), 1);
}

void Poller::wait(Duration timeout, const std::function<bool()>& hasWork) {
  sleeping_.exchange(true, std::memory_order_acq_rel);
  const auto sleep = hasWork() ? 0us : std::clamp<Duration>(timeout, 0s, 1h);
  const auto milliseconds = std::chrono::ceil<std::chrono::milliseconds>(sleep).count();
  const int ready = epoll_wait(epoll_.get(), events_.data(), static_cast<int>(events_.size()),
                               static_cast<int>(milliseconds));
  sleeping_.exchange(false, std::memory_order_acq_rel);
  readyCount_ = static_cast<size_t>(std::max(ready, 0));
}

void Poller::dispatch() {
  for (const epoll_event& event : std::span(events_).first(std::exchange(readyCount_, 0))) {
    const int fd = event.data.fd;
    if (const auto watcher = watchers_.find(fd); watcher != watchers_.end()) watcher->second();
  }
}

}  // namespace erizo
