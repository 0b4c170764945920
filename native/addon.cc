#include <napi.h>
#include <sys/socket.h>
#include <time.h>

#include "mounts.h"
#include "namespace.h"
#include "open_file.h"
#include "socket.h"
#include "tun.h"

namespace {

// Socket-level option numbers differ between architectures; netlink's own do not.
Napi::Object Constants(Napi::Env env) {
  Napi::Object constants = Napi::Object::New(env);
  constants.Set("SOL_SOCKET", SOL_SOCKET);
  constants.Set("SO_RCVBUF", SO_RCVBUF);
  constants.Set("SO_SNDBUF", SO_SNDBUF);
  constants.Set("SO_RCVBUFFORCE", SO_RCVBUFFORCE);
  constants.Set("SO_SNDBUFFORCE", SO_SNDBUFFORCE);
  constants.Set("SO_PASSCRED", SO_PASSCRED);
  // The coarse clock advances once in each of the kernel's ticks.
  timespec tick{};
  clock_getres(CLOCK_MONOTONIC_COARSE, &tick);
  constants.Set("TICK_NS", static_cast<double>(tick.tv_nsec));
  return constants;
}

Napi::Object Init(Napi::Env env, Napi::Object exports) {
  exports.Set("Socket", nlkit::Socket::Define(env));
  exports.Set("Namespace", nlkit::Namespace::Define(env));
  exports.Set("createTun", Napi::Function::New<nlkit::CreateTun>(env));
  exports.Set("mountNamespace", Napi::Function::New<nlkit::MountNamespace>(env));
  exports.Set("unmountNamespace", Napi::Function::New<nlkit::UnmountNamespace>(env));
  exports.Set("openFile", Napi::Function::New<nlkit::OpenFile>(env));
  exports.Set("constants", Constants(env));
  return exports;
}

}  // namespace

NODE_API_MODULE(nlkit, Init)
