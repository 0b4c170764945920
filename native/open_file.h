// Opening a file from inside a network namespace. What /proc/sys/net holds depends on who opens it.
#pragma once

#include <napi.h>

namespace nlkit {

// openFile(namespace, path, flags, done): a task that gives the descriptor, which the caller must close.
Napi::Value OpenFile(const Napi::CallbackInfo& info);

}  // namespace nlkit
