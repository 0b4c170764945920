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

  // new Namespace(fd): keeps a duplicate of the descriptor.
  explicit Namespace(const Napi::CallbackInfo& info);

 private:
  int fd(Napi::Env env) const;
  Napi::Value Fd(const Napi::CallbackInfo& info);
  void Close(const Napi::CallbackInfo& info);

  std::unique_ptr<Descriptor> descriptor_;
};

}  // namespace nlkit
