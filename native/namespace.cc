#include "namespace.h"

#include <fcntl.h>
#include <sched.h>
#include <sys/stat.h>

#include <system_error>
#include <thread>

#include "arguments.h"

namespace nlkit {

namespace {

constexpr napi_type_tag kTag{0x6e6c6b69742d6e73, 0x9d1f5a3c7b20e846};

// setns needs CAP_SYS_ADMIN even to stay in place.
bool IsCurrent(int fd) {
  struct stat ours, theirs;
  return stat("/proc/thread-self/ns/net", &ours) == 0 && fstat(fd, &theirs) == 0 && ours.st_dev == theirs.st_dev &&
         ours.st_ino == theirs.st_ino;
}

}  // namespace

Napi::Function Namespace::Define(Napi::Env env) {
  return DefineClass(env, "Namespace",
                     {InstanceMethod<&Namespace::Fd>("fd"), InstanceMethod<&Namespace::Close>("close")});
}

Namespace::Namespace(const Napi::CallbackInfo& info) : ObjectWrap(info) {
  const int fd = fcntl(Uint32Of(info[0]), F_DUPFD_CLOEXEC, 0);
  if (fd < 0) throw SystemError(info.Env(), "fcntl", errno);
  descriptor_ = std::make_shared<Descriptor>(fd);
  info.This().As<Napi::Object>().TypeTag(&kTag);
}

SharedDescriptor Namespace::Share(Napi::Value target) {
  if (target.IsUndefined()) return nullptr;
  const Napi::Env env = target.Env();
  if (!target.IsObject() || !target.As<Napi::Object>().CheckTypeTag(&kTag)) {
    throw Napi::TypeError::New(env, "expected a Namespace");
  }
  const SharedDescriptor descriptor = Unwrap(target.As<Napi::Object>())->descriptor_;
  if (!descriptor) throw SystemError(env, "setns", EBADF);
  return descriptor;
}

int Namespace::Enter(int fd) { return IsCurrent(fd) ? 0 : setns(fd, CLONE_NEWNET); }

void Namespace::Run(Napi::Value target, const std::function<void()>& work) {
  if (target.IsUndefined()) return work();
  const Napi::Env env = target.Env();
  const int fd = Share(target)->get();
  if (IsCurrent(fd)) return work();

  // Only a thread that then ends may change namespace: no other work can ever find itself in the wrong one.
  int error = 0;
  try {
    std::thread([&] {
      if (setns(fd, CLONE_NEWNET) == 0) return work();
      error = errno;
    }).join();
  } catch (const std::system_error& failure) {
    throw SystemError(env, "pthread_create", failure.code().value());
  }
  if (error) throw SystemError(env, "setns", error);
}

int Namespace::fd(Napi::Env env) const {
  if (!descriptor_) throw SystemError(env, "setns", EBADF);
  return descriptor_->get();
}

Napi::Value Namespace::Fd(const Napi::CallbackInfo& info) { return Napi::Number::New(info.Env(), fd(info.Env())); }

void Namespace::Close(const Napi::CallbackInfo&) { descriptor_.reset(); }

}  // namespace nlkit
