#include "poller.h"

#include <memory>

#include "arguments.h"

namespace nlkit {

void Poller::Create(Napi::Env env, int fd, Poller** owner) {
  uv_loop_t* loop = nullptr;
  NAPI_THROW_IF_FAILED_VOID(env, napi_get_uv_event_loop(env, &loop));
  std::unique_ptr<Poller> poller(new Poller(env, owner));
  if (const int error = uv_poll_init(loop, &poller->poll_, fd)) throw SystemError(env, "uv_poll_init", -error);
  poller->poll_.data = poller.get();
  const auto cleanup = [](napi_async_cleanup_hook_handle, void* self) { static_cast<Poller*>(self)->Close(); };
  napi_add_async_cleanup_hook(env, cleanup, poller.get(), &poller->hook_);
  *owner = poller.release();
}

void Poller::Start(Napi::Function callback, bool keep_alive) {
  callback_ = Napi::Persistent(callback);
  keep_alive ? uv_ref(handle()) : uv_unref(handle());
  if (!uv_is_active(handle())) uv_poll_start(&poll_, UV_READABLE, OnReady);
}

void Poller::Stop() {
  uv_poll_stop(&poll_);
  callback_.Reset();
}

void Poller::Close() {
  if (uv_is_closing(handle())) return;
  Stop();
  *owner_ = nullptr;
  uv_close(handle(), [](uv_handle_t* handle) {
    const std::unique_ptr<Poller> self(static_cast<Poller*>(handle->data));
    napi_remove_async_cleanup_hook(self->hook_);
  });
}

void Poller::OnReady(uv_poll_t* poll, int status, int) {
  const Poller* self = static_cast<Poller*>(poll->data);
  // A receive buffer overrun is a poll error, on which libuv stops the watcher. The callback's read clears it.
  if (status < 0) uv_poll_start(poll, UV_READABLE, OnReady);

  const napi_env env = self->env_;
  napi_handle_scope scope = nullptr;
  if (napi_open_handle_scope(env, &scope) != napi_ok) return;
  napi_value callback = nullptr;
  if (napi_get_reference_value(env, self->callback_, &callback) == napi_ok &&
      napi_make_callback(env, nullptr, callback, callback, 0, nullptr, nullptr) != napi_ok) {
    ReportPendingException(env);
  }
  napi_close_handle_scope(env, scope);
}

}  // namespace nlkit
