#include "runtime/scheduler.h"

#include <utility>

namespace erizo {

void Timer::startAt(Time deadline) {
  if (!running()) {
    scheduler_.heap_.push_back({deadline, this});
    position_ = scheduler_.heap_.size() - 1;
  }
  scheduler_.settle(position_, {deadline, this});
}

void Timer::stop() {
  if (running()) scheduler_.remove(*this);
}

Deferred::~Deferred() {
  if (link_ != nullptr) scheduler_.remove(*this);
}

void Deferred::enqueue() {
  link_ = std::exchange(scheduler_.deferredEnd_, &next_);
  *link_ = this;
}

void Deferred::runEarly() {
  if (link_ == nullptr) return;
  scheduler_.remove(*this);
  callback_();
}

bool Scheduler::runDueTimer(Time now) {
  if (nextDeadline() > now) return false;
  Timer& timer = *heap_.front().timer;
  remove(timer);
  timer.callback_();
  return true;
}

bool Scheduler::runDeferred() {
  if (firstDeferred_ == nullptr) return false;
  firstDeferred_->runEarly();
  return true;
}

void Scheduler::remove(Timer& timer) {
  const size_t position = std::exchange(timer.position_, Timer::kStopped);
  const Entry last = heap_.back();
  heap_.pop_back();
  if (position < heap_.size()) settle(position, last);
}

void Scheduler::settle(size_t position, Entry entry) {
  const auto fillFrom = [&](size_t other) {
    heap_[position] = heap_[other];
    heap_[position].timer->position_ = position;
    position = other;
  };
  while (position > 0 && entry.deadline < heap_[(position - 1) / 2].deadline) {
    fillFrom((position - 1) / 2);
  }
  for (size_t child = 2 * position + 1; child < heap_.size(); child = 2 * position + 1) {
    if (child + 1 < heap_.size() && heap_[child + 1].deadline < heap_[child].deadline) ++child;
    if (heap_[child].deadline >= entry.deadline) break;
    fillFrom(child);
  }
  heap_[position] = entry;
  entry.timer->position_ = position;
}

void Scheduler::remove(Deferred& deferred) {
  Deferred** link = std::exchange(deferred.link_, nullptr);
  *link = std::exchange(deferred.next_, nullptr);
  (*link == nullptr ? deferredEnd_ : (*link)->link_) = link;
}

}  // namespace erizo
