#pragma once

#include <glib.h>

#include <functional>
#include <memory>
#include <mutex>
#include <thread>
#include <unordered_set>
#include <vector>

#include "runtime/packet.h"

namespace erizo {

class NiceSession;

// A thread with a GLib main loop, and the libnice agents on it. Each turn of such a loop polls the
// sockets of all its agents, which is why no Worker runs one.
class NiceLoop : Pinned {
 public:
  using Task = std::function<void()>;

  // `descriptors` is how many file descriptors its agents may hold.
  NiceLoop(size_t index, size_t descriptors);

  // From any thread. Tasks run in order.
  void post(Task task);

  // The loop runs the tasks already posted, and gives its agents a moment to finish closing.
  void requestStop() { thread_.request_stop(); }
  void join() { thread_.join(); }

  // From its own thread.

  // False if there are too few descriptors left: GLib would abort when it failed to get one.
  bool adopt(const std::shared_ptr<NiceSession>& session);
  void release(const std::shared_ptr<NiceSession>& session);
  GMainContext* context() const { return context_.get(); }
  PacketPool& packets() { return packets_; }

 private:
  // Time for a TURN server to confirm that it has freed an allocation.
  static constexpr guint kShutdownGraceMs = 1000;

  void run(const std::stop_token& stop);
  void runTasks();
  void finish();

  std::unique_ptr<GMainContext, decltype(&g_main_context_unref)> context_;
  PacketPool packets_;
  size_t descriptorsLeft_;
  std::unordered_set<std::shared_ptr<NiceSession>> sessions_;
  std::mutex tasksMutex_;
  std::vector<Task> tasks_;
  std::jthread thread_;
};

}  // namespace erizo
