#pragma once

#include <napi.h>

#include "connection/engine.h"
#include "connection/engine_stats.h"

// Writes the result and event types of lib/erizojs/engine.ts.
namespace erizo {

Napi::Value toJs(Napi::Env env, const Fingerprint& fingerprint);
Napi::Value toJs(Napi::Env env, const IceCredentials& credentials);
Napi::Value toJs(Napi::Env env, const Engine::NewConnection& connection);
Napi::Value toJs(Napi::Env env, const EngineStats& stats);
Napi::Value toJs(Napi::Env env, const std::vector<WorkerHealth>& workers);

Napi::Value connectionStateEvent(Napi::Env env, ObjectId connection, const TransportStatus& status);
Napi::Value candidateEvent(Napi::Env env, ObjectId connection,
                           const std::optional<IceCandidate>& candidate);
Napi::Value mediaEvent(Napi::Env env, ObjectId id, const MediaEvent& media);
Napi::Value workerErrorEvent(Napi::Env env, const std::string& message);

}  // namespace erizo
