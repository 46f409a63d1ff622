#include <gtest/gtest.h>

#include <deque>
#include <future>
#include <map>
#include <random>

#include "runtime/worker_pool.h"

namespace erizo {
namespace {

struct Numbered {
  size_t sender;
  size_t number;
};

class Recorder final : public Actor {
 public:
  Recorder(Worker& worker, ObjectId id, std::vector<size_t>& log) : Actor(worker, id), log_(log) {}
  void onMessage(Message& message) override {
    if (message.as<Numbered>() == nullptr) throw std::runtime_error("unexpected message");
    log_.push_back(message.as<Numbered>()->number);
  }

 private:
  std::vector<size_t>& log_;
};

TEST(PacketPool, StopsAtItsLimitAndReusesWhatIsReturned) {
  PacketPool pool(256);
  std::vector<PacketRef> held;
  while (PacketRef packet = pool.acquire()) held.push_back(std::move(packet));
  EXPECT_EQ(held.size(), 256U);

  PacketRef copy = held.back();
  const Packet* last = &*copy;
  held.pop_back();
  EXPECT_FALSE(pool.acquire());
  std::thread([&] { copy = {}; }).join();
  EXPECT_EQ(&*pool.acquire(), last);
}

TEST(Mailbox, KeepsEachSendersOrderAndLosesNothingThatItAccepts) {
  constexpr size_t kSenders = 3;
  static constexpr size_t kEach = 30'000;
  Mailbox mailbox;
  std::vector<std::jthread> senders;
  senders.reserve(kSenders);
  for (size_t sender = 0; sender < kSenders; ++sender) {
    senders.emplace_back([&mailbox, sender] {
      for (size_t next = 0; next < kEach; std::this_thread::yield()) {
        std::vector<Message> batch;
        for (size_t n = next; n < std::min(next + 50, kEach); ++n) {
          batch.emplace_back(1, Numbered{sender, n}, PacketRef{});
        }
        next += mailbox.push(batch);
      }
    });
  }
  std::array<size_t, kSenders> expected{};
  size_t outOfOrder = 0;
  for (size_t received = 0; received < kSenders * kEach; ++received) {
    while (!mailbox.hasNext()) std::this_thread::yield();
    const Numbered body = *mailbox.takeNext().as<Numbered>();
    outOfOrder += body.number == expected[body.sender]++ ? 0 : 1;
  }
  EXPECT_EQ(outOfOrder, 0U);
  EXPECT_FALSE(mailbox.hasNext());
}

TEST(Scheduler, FiresRandomlyStartedAndStoppedTimersInOrder) {
  std::mt19937 random(1);
  Scheduler scheduler;
  std::map<size_t, Time> model;
  std::deque<Timer> timers;
  Time now;
  size_t fired = 0;
  for (size_t index = 0; index < 50; ++index) {
    timers.emplace_back(scheduler, [&, index] {
      const Time deadline = model.at(index);
      EXPECT_LE(deadline, now);
      for (const auto& [other, time] : model) EXPECT_GE(time, deadline);
      model.erase(index);
      ++fired;
    });
  }
  for (int step = 0; step < 5000; ++step) {
    const size_t index = random() % timers.size();
    if (random() % 4 == 0) {
      timers[index].stop();
      model.erase(index);
    } else {
      timers[index].startAt(model[index] = now + Duration(random() % 1000));
    }
    now += Duration(random() % 30);
    while (scheduler.runDueTimer(now)) {
    }
    for (const auto& [other, time] : model) ASSERT_GT(time, now);
  }
  EXPECT_GT(fired, 1000U);
}

TEST(Scheduler, RunsADeferredCallOnceAndNotAfterItsOwnerHasGone) {
  Scheduler scheduler;
  std::string order;
  Deferred first(scheduler, [&] { order += 'a'; });
  Deferred last(scheduler, [&] { order += 'c'; });
  first.request();
  Deferred(scheduler, [&] { order += 'b'; }).request();
  last.request();
  first.request();
  while (scheduler.runDeferred()) {
  }
  EXPECT_EQ(order, "ac");
}

TEST(Scheduler, ADeferredCallThatRunsEarlyLeavesTheOthersInOrder) {
  Scheduler scheduler;
  std::string order;
  Deferred first(scheduler, [&] { order += 'a'; });
  Deferred middle(scheduler, [&] { order += 'b'; });
  Deferred last(scheduler, [&] { order += 'c'; });
  first.runEarly();
  for (Deferred* each : {&first, &middle, &last}) each->request();
  middle.runEarly();
  last.runEarly();
  middle.request();
  while (scheduler.runDeferred()) {
  }
  EXPECT_EQ(order, "bcab");
}

TEST(Worker, KeepsTimeInALongTurnAndThenCountsAsLateForAWhile) {
  WorkerPool pool(1, {});
  std::vector<Time> seen;
  pool[0].post([&](Worker& worker) {
    seen.push_back(worker.now());
    for (size_t n = 0; n < Worker::kPiecesPerClockReading; ++n) worker.catchUp();
    seen.push_back(worker.now());
  });
  pool[0].turn(Time{1s}, [] { return Time{2s}; });
  EXPECT_EQ(seen, (std::vector{Time{1s}, Time{2s}}));
  pool[0].turn(Time{2199ms});
  EXPECT_TRUE(pool[0].late());
  pool[0].turn(Time{2200ms});
  EXPECT_FALSE(pool[0].late());
}

TEST(Worker, CountsWhatAFullQueueDrops) {
  std::vector<size_t> log;
  WorkerPool pool(2, {});
  const ActorRef target = pool[1].create<Recorder>(1, log).ref();
  for (size_t n = 0; n < Mailbox::kCapacity + 7; ++n) pool[0].send(target, Numbered{0, n});
  pool[0].turn({});
  while (pool[1].hasWork()) pool[1].turn({});
  EXPECT_EQ(log.size(), Mailbox::kCapacity);
  EXPECT_EQ(pool[0].counters()[Counter::kDroppedQueueFull], 7U);
}

TEST(Worker, ReportsAnExceptionAndCarriesOn) {
  std::vector<size_t> log;
  std::vector<std::string> errors;
  WorkerPool pool(1, [&](const std::string& error) { errors.push_back(error); });
  Worker& worker = pool[0];
  const ActorRef target = worker.create<Recorder>(1, log).ref();
  worker.post([](Worker&) { throw std::runtime_error("bad task"); });
  worker.send(target, 'x');
  worker.send(ActorRef{99, 0}, Numbered{0, 4});
  worker.send(target, Numbered{0, 5});
  while (worker.hasWork()) worker.turn({});
  EXPECT_EQ(log, std::vector<size_t>{5});
  EXPECT_EQ(worker.counters()[Counter::kErrors], 2U);
  EXPECT_EQ(errors, std::vector<std::string>{"bad task"}) << "at most one report a second";
}

TEST(WorkerPool, NeverSleepsThroughATask) {
  WorkerPool pool(2, {});
  pool.start();
  for (size_t round = 0; round < 2000; ++round) {
    const auto ran = std::make_shared<std::promise<void>>();
    const auto done = ran->get_future();
    pool[round % 2].post([ran](Worker&) { ran->set_value(); });
    ASSERT_EQ(done.wait_for(20s), std::future_status::ready);
  }
}

}  // namespace
}  // namespace erizo
