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
  if (requested_) scheduler_.remove(*this);
}

void Deferred::enqueue() {
  requested_ = true;
  *std::exchange(scheduler_.deferredEnd_, &next_) = this;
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
  Deferred& deferred = *firstDeferred_;
  remove(deferred);
  deferred.callback_();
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
  Deferred** link = &firstDeferred_;
  while (*link != &deferred) link = &(*link)->next_;
  *link = std::exchange(deferred.next_, nullptr);
  if (*link == nullptr) deferredEnd_ = link;
  deferred.requested_ = false;
}

}  // namespace erizo
