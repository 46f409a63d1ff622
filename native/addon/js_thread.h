#pragma once

#include <napi.h>

#include <functional>
#include <memory>

#include "runtime/pinned.h"

namespace erizo {

// Lets Workers run code on the JavaScript thread. It keeps Node's event loop alive while it exists.
class JsThread : Pinned {
 public:
  // Gets the event callback.
  using Call = std::function<void(Napi::Env, Napi::Function)>;

  explicit JsThread(Napi::Function onEvent);
  // Calls that are already queued still run.
  ~JsThread();

  void post(Call call);

 private:
  static void run(Napi::Env env, Napi::Function onEvent, std::nullptr_t* /*context*/, Call* call);

  Napi::TypedThreadSafeFunction<std::nullptr_t, Call, run> queue_;
};

}  // namespace erizo
