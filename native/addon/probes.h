#pragma once

#include <napi.h>

namespace erizo {

// `Probes` in lib/erizojs/engine.ts.
Napi::Object defineProbes(Napi::Env env);

}  // namespace erizo
