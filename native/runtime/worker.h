#pragma once

#include <functional>
#include <memory>
#include <mutex>
#include <string>
#include <unordered_map>
#include <vector>

#include "runtime/counters.h"
#include "runtime/load_meter.h"
#include "runtime/mailbox.h"
#include "runtime/poller.h"
#include "runtime/scheduler.h"

namespace erizo {

class Worker;
using Workers = std::vector<std::unique_ptr<Worker>>;
using ErrorHandler = std::function<void(const std::string& message)>;

// An object that lives on one Worker. Everything else reaches it by message or task, through its
// id, which is what makes it safe to destroy at any moment.
class Actor : Pinned {
 public:
  Actor(Worker& worker, ObjectId id) : worker_(worker), id_(id) {}
  virtual ~Actor() = default;

  virtual void onMessage(Message& message) = 0;

  Worker& worker() const { return worker_; }
  inline ActorRef ref() const;

 private:
  Worker& worker_;
  ObjectId id_;
};

// An event loop, less the thread and the clock: whoever drives it calls turn() with the time.
class Worker : Pinned {
 public:
  using Task = std::function<void(Worker&)>;

  static constexpr size_t kPiecesPerClockReading = 16;
  static constexpr Duration kOverlongTurn = 40ms;
  static constexpr Duration kLateHold = 200ms;
  // The rest of a mailbox is kept for audio, feedback and checks.
  static constexpr size_t kMailboxRoomForVideo = Mailbox::kCapacity * 3 / 4;

  Worker(WorkerIndex index, size_t workerCount, const Workers& peers, ErrorHandler onError);

  // From any thread.

  // For control work: it locks and allocates. Tasks run in order, ahead of waiting messages.
  void post(Task task);
  size_t taskBacklog() const { return taskBacklog_.load(std::memory_order_acquire); }
  // For the packet path. Returns how many messages fitted.
  size_t deliver(std::span<Message> batch);
  WorkerIndex index() const { return index_; }

  // From its own thread.

  // Sent when the current input has been read. Lost, and counted, if the target's queue is full.
  template <class Body>
  void send(ActorRef target, const Body& body, PacketRef packet = {}) {
    std::vector<Message>& outbox = outboxes_[target.worker];
    outbox.emplace_back(target.id, body, std::move(packet));
    hasOutgoing_ = true;
    if (outbox.size() == kBatchSize) flushOutbox(target.worker);
  }

  template <class Type, class... Arguments>
  Type& create(ObjectId id, Arguments&&... arguments) {
    auto actor = std::make_unique<Type>(*this, id, std::forward<Arguments>(arguments)...);
    return static_cast<Type&>(*(actors_[id] = std::move(actor)));
  }
  template <class Type>
  Type* find(ObjectId id) const {
    const auto found = actors_.find(id);
    return found == actors_.end() ? nullptr : dynamic_cast<Type*>(found->second.get());
  }
  template <class Type, class Visitor>
  void forEach(Visitor visit) const {
    for (const auto& [id, actor] : actors_) {
      if (auto* typed = dynamic_cast<Type*>(actor.get())) visit(*typed);
    }
  }
  void destroy(ObjectId id);

  Time now() const { return now_; }
  Counters& counters() { return counters_; }
  PacketPool& packets() { return packets_; }
  Scheduler& scheduler() { return scheduler_; }
  Poller& poller() { return poller_; }

  // Without a `clock`, time stands still during the turn.
  using Clock = Time (*)();
  void turn(Time now, Clock clock = nullptr);
  // Call after each piece of long work. By the time of the turn's start, its last packets would
  // look delayed on the way, and their connections congested.
  void catchUp() {
    if (clock_ != nullptr && ++piecesOfWork_ % kPiecesPerClockReading == 0) now_ = clock_();
  }
  // A turn has lately taken so long that optional packets would hold up the media.
  bool late() const { return now_ < lateUntil_; }
  // Whoever drives the Worker tells it how long each turn took.
  LoadMeter& meter() { return meter_; }
  double load() const { return meter_.load(); }
  bool saturated() const { return meter_.saturated() || packets_.use() > kSaturatedPoolUse; }
  bool hasWork() const;
  // Drops every actor and message, so that all packets are back in their pools.
  void clear();

 private:
  static constexpr size_t kBatchSize = 64;
  // A little fuller, and the packet budget would cut ordinary video.
  static constexpr double kSaturatedPoolUse = 0.75;
  // Bounds a turn, so that a busy Worker still reads its sockets and tasks.
  static constexpr size_t kMessagesPerTurn = 4096;

  void runTasks();
  void readMailbox(size_t& budget);
  void flushOutboxes();
  void flushOutbox(WorkerIndex target);
  void report(const std::exception& error);

  const WorkerIndex index_;
  const Workers& peers_;
  ErrorHandler onError_;
  Time lastError_ = kLongAgo;
  Time now_;
  Clock clock_ = nullptr;
  size_t piecesOfWork_ = 0;
  Time lateUntil_ = kLongAgo;
  LoadMeter meter_;
  Counters counters_;
  PacketPool packets_;
  Scheduler scheduler_;
  Poller poller_;
  Mailbox mailbox_;
  std::vector<std::vector<Message>> outboxes_;
  bool hasOutgoing_ = false;
  std::unordered_map<ObjectId, std::unique_ptr<Actor>> actors_;

  std::mutex tasksMutex_;
  std::vector<Task> tasks_;
  std::atomic<size_t> taskBacklog_{0};
};

ActorRef Actor::ref() const { return {id_, worker_.index()}; }

}  // namespace erizo
