#include "runtime/worker.h"

namespace erizo {

Worker::Worker(WorkerIndex index, size_t workerCount, const Workers& peers, ErrorHandler onError)
    : index_(index), peers_(peers), onError_(std::move(onError)), outboxes_(workerCount) {
  for (auto& outbox : outboxes_) outbox.reserve(kBatchSize);
}

void Worker::post(Task task) {
  {
    const std::scoped_lock lock(tasksMutex_);
    tasks_.push_back(std::move(task));
    taskBacklog_.store(tasks_.size(), std::memory_order_release);
  }
  poller_.wake();
}

size_t Worker::deliver(std::span<Message> batch) {
  const size_t accepted = mailbox_.push(batch);
  poller_.wake();
  return accepted;
}

void Worker::destroy(ObjectId id) {
  // Taken out first, so that its destructor may look other actors up.
  const auto node = actors_.extract(id);
}

void Worker::turn(Time now, Clock clock) {
  now_ = now;
  clock_ = clock;
  // A fault in one call must not take the process, and with it every other call, down.
  try {
    runTasks();
    poller_.dispatch();
    while (scheduler_.runDueTimer(now)) catchUp();
    size_t budget = kMessagesPerTurn;
    do {
      catchUp();
      readMailbox(budget);
    } while (scheduler_.runDeferred());
  } catch (const std::exception& error) {
    report(error);
  }
  if (now_ - now > kOverlongTurn) lateUntil_ = now_ + kLateHold;
}

bool Worker::hasWork() const {
  return taskBacklog() > 0 || mailbox_.hasNext() || hasOutgoing_ || scheduler_.hasDeferred();
}

void Worker::clear() {
  while (!actors_.empty()) destroy(actors_.begin()->first);
  for (auto& outbox : outboxes_) outbox.clear();
  while (mailbox_.hasNext()) mailbox_.takeNext();
}

void Worker::runTasks() {
  if (taskBacklog() == 0) return;
  std::vector<Task> tasks;
  {
    const std::scoped_lock lock(tasksMutex_);
    tasks.swap(tasks_);
    taskBacklog_.store(0, std::memory_order_release);
  }
  for (const Task& task : tasks) {
    try {
      task(*this);
    } catch (const std::exception& error) {
      report(error);
    }
  }
}

void Worker::readMailbox(size_t& budget) {
  flushOutboxes();
  while (budget > 0 && mailbox_.hasNext()) {
    for (; budget > 0 && mailbox_.hasNext(); --budget) {
      Message message = mailbox_.takeNext();
      if (message.packet()) meter_.onInput(now_ - message.packet()->arrival());
      auto actor = actors_.find(message.target());
      if (actor == actors_.end()) {
        // The task that creates it may have been posted since this turn began.
        runTasks();
        actor = actors_.find(message.target());
      }
      if (actor != actors_.end()) actor->second->onMessage(message);
      catchUp();
    }
    flushOutboxes();
  }
}

void Worker::flushOutboxes() {
  if (!std::exchange(hasOutgoing_, false)) return;
  for (size_t target = 0; target < outboxes_.size(); ++target) {
    if (!outboxes_[target].empty()) flushOutbox(static_cast<WorkerIndex>(target));
  }
}

void Worker::flushOutbox(WorkerIndex target) {
  std::vector<Message>& outbox = outboxes_[target];
  Worker& peer = *peers_[target];
  if (peer.mailbox_.backlog() >= kMailboxRoomForVideo) {
    const auto isVideo = [](Message& message) {
      return message.packet() && message.packet()->expendable();
    };
    counters_.add(Counter::kDroppedOverload, std::erase_if(outbox, isVideo));
  }
  counters_.add(Counter::kDroppedQueueFull, outbox.size() - peer.deliver(outbox));
  outbox.clear();
}

void Worker::report(const std::exception& error) {
  counters_.add(Counter::kErrors);
  if (now_ - lastError_ < 1s) return;
  lastError_ = now_;
  onError_(error.what());
}

}  // namespace erizo
