#include "addon/js_thread.h"

namespace erizo {

// The queue needs no limit of its own: events come a few a second for each stream at most,
// and never for a packet.
JsThread::JsThread(Napi::Function onEvent)
    : queue_(decltype(queue_)::New(onEvent.Env(), onEvent, "erizo", 0, 1)) {}

JsThread::~JsThread() { queue_.Release(); }

void JsThread::post(Call call) {
  auto* owned = new Call(std::move(call));
  if (queue_.NonBlockingCall(owned) != napi_ok) delete owned;
}

void JsThread::run(Napi::Env env, Napi::Function onEvent, std::nullptr_t* /*context*/, Call* call) {
  const std::unique_ptr<Call> owned(call);
  // Node passes no environment when it is shutting down.
  if (env == nullptr) return;
  try {
    (*owned)(env, onEvent);
  } catch (const Napi::Error& error) {
    napi_fatal_exception(env, error.Value());  // as 'uncaughtException'
  }
}

}  // namespace erizo
