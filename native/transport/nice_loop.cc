#include "transport/nice_loop.h"

#include <pthread.h>

#include <string>

#include "transport/nice_session.h"

namespace erizo {

NiceLoop::NiceLoop(size_t index, size_t descriptors)
    : context_(g_main_context_new(), g_main_context_unref),
      descriptorsLeft_(descriptors),
      thread_([this, index](const std::stop_token& stop) {
        pthread_setname_np(pthread_self(), ("erizo-ice" + std::to_string(index)).c_str());
        run(stop);
      }) {}

void NiceLoop::post(Task task) {
  {
    const std::scoped_lock lock(tasksMutex_);
    tasks_.push_back(std::move(task));
  }
  g_main_context_wakeup(context());
}

bool NiceLoop::adopt(const std::shared_ptr<NiceSession>& session) {
  if (session->descriptors() > descriptorsLeft_) return false;
  descriptorsLeft_ -= session->descriptors();
  sessions_.insert(session);
  return true;
}

void NiceLoop::release(const std::shared_ptr<NiceSession>& session) {
  if (sessions_.erase(session) > 0) descriptorsLeft_ += session->descriptors();
}

void NiceLoop::run(const std::stop_token& stop) {
  // libnice completes its asynchronous calls on the thread's default context.
  g_main_context_push_thread_default(context());
  const std::stop_callback wakeOnStop(stop, [this] { g_main_context_wakeup(context()); });
  while (!stop.stop_requested()) {
    g_main_context_iteration(context(), TRUE);
    runTasks();
  }
  runTasks();
  finish();
  g_main_context_pop_thread_default(context());
}

void NiceLoop::runTasks() {
  std::vector<Task> tasks;
  {
    const std::scoped_lock lock(tasksMutex_);
    tasks.swap(tasks_);
  }
  for (const Task& task : tasks) task();
}

void NiceLoop::finish() {
  GSource* deadline = g_timeout_source_new(kShutdownGraceMs);
  g_source_set_callback(
      deadline, [](gpointer) -> gboolean { return G_SOURCE_REMOVE; }, nullptr, nullptr);
  g_source_attach(deadline, context());
  while (g_source_is_destroyed(deadline) == FALSE &&
         (!sessions_.empty() || g_main_context_pending(context()) == TRUE)) {
    g_main_context_iteration(context(), TRUE);
  }
  g_source_destroy(deadline);
  g_source_unref(deadline);
  sessions_.clear();
}

}  // namespace erizo
