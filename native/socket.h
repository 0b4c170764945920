// An AF_NETLINK socket. lib/socket/addon.ts documents the methods.
#pragma once

#include <napi.h>

#include "descriptor.h"
#include "poller.h"

namespace nlkit {

class Socket : public Napi::ObjectWrap<Socket> {
 public:
  static Napi::Function Define(Napi::Env env);

  explicit Socket(const Napi::CallbackInfo& info);
  ~Socket() override;

 private:
  int fd(Napi::Env env) const;

  Napi::Value Bind(const Napi::CallbackInfo& info);
  void SetOption(const Napi::CallbackInfo& info);
  Napi::Value GetOption(const Napi::CallbackInfo& info);
  Napi::Value Send(const Napi::CallbackInfo& info);
  Napi::Value Peek(const Napi::CallbackInfo& info);
  Napi::Value Receive(const Napi::CallbackInfo& info);
  void RunExchange(const Napi::CallbackInfo& info);
  void Poll(const Napi::CallbackInfo& info);
  void Close(const Napi::CallbackInfo& info);

  SharedDescriptor descriptor_;
  Poller* poller_ = nullptr;
};

}  // namespace nlkit
