// A handle that pins a network namespace.
#pragma once

#include <napi.h>

#include <functional>

#include "descriptor.h"

namespace nlkit {

class Namespace : public Napi::ObjectWrap<Namespace> {
 public:
  static Napi::Function Define(Napi::Env env);

  // Runs `work` inside `target`, a Namespace, or where we are if that is undefined.
  static void Run(Napi::Value target, const std::function<void()>& work);

  // The descriptor of `target`, a Namespace, which stays open while it is held. Null if that is undefined.
  static SharedDescriptor Share(Napi::Value target);

  // Moves the calling thread, which must then end, into a namespace. Gives what setns does.
  static int Enter(int fd);

  // new Namespace(fd): keeps a duplicate of the descriptor.
  explicit Namespace(const Napi::CallbackInfo& info);

 private:
  int fd(Napi::Env env) const;
  Napi::Value Fd(const Napi::CallbackInfo& info);
  void Close(const Napi::CallbackInfo& info);

  SharedDescriptor descriptor_;
};

}  // namespace nlkit
