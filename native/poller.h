// Calls JavaScript when a descriptor is readable.
#pragma once

#include <napi.h>
#include <uv.h>

namespace nlkit {

// Closing a uv_poll_t is asynchronous, so a Poller frees itself once libuv has let go of it.
class Poller {
 public:
  // `*owner` points at the Poller until it is closed, by its owner or because the environment ends.
  static void Create(Napi::Env env, int fd, Poller** owner);

  void Start(Napi::Function callback, bool keep_alive);
  void Stop();
  void Close();

 private:
  Poller(Napi::Env env, Poller** owner) : env_(env), owner_(owner) {}
  static void OnReady(uv_poll_t* poll, int status, int events);
  uv_handle_t* handle() { return reinterpret_cast<uv_handle_t*>(&poll_); }

  const napi_env env_;
  Poller** owner_;
  uv_poll_t poll_{};
  napi_async_cleanup_hook_handle hook_ = nullptr;
  Napi::FunctionReference callback_;  // Held only while polling, so that an idle socket can be collected.
};

}  // namespace nlkit
