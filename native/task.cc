#include "task.h"

#include <linux/limits.h>

#include <algorithm>
#include <atomic>
#include <memory>
#include <system_error>
#include <thread>

#include "arguments.h"
#include "pool.h"

namespace nlkit {

namespace {

struct Failure {
  const char* syscall;
  int error;
};

struct Result {
  int value = 0;
  Failure failure{nullptr, 0};
  std::atomic<bool> ended{false};
};

void RunOnOwnThread(const std::function<int()>& work, Result& result) {
  try {
    std::thread([&] {
      try {
        result.value = work();
      } catch (const Failure& failure) {
        result.failure = failure;
      }
    }).join();
  } catch (const std::system_error& failure) {
    result.failure = {"pthread_create", failure.code().value()};
  }
  result.ended = true;
}

}  // namespace

int Check(const char* syscall, int result) {
  if (result < 0) throw Failure{syscall, errno};
  return result;
}

std::string StringOf(Napi::Value value) {
  const Bytes bytes = BytesOf(value);
  uint8_t* end = bytes.data + bytes.size;
  if (bytes.size > 0 && end[-1] == 0) end--;
  if (bytes.size >= PATH_MAX || std::find(bytes.data, end, 0) != end) {
    throw Napi::RangeError::New(value.Env(), "expected a name or path with no NUL, shorter than PATH_MAX");
  }
  return {bytes.data, end};
}

Napi::Value StartTask(std::function<int()> work, Napi::Value done) {
  const auto result = std::make_shared<Result>();
  // The pool's thread only waits, which gives the task the pool's delivery and its orderly shutdown.
  Pool::Of(done.Env()).Submit([work = std::move(work), result] { RunOnOwnThread(work, *result); }, FunctionOf(done));
  return Napi::Function::New(done.Env(), [result](const Napi::CallbackInfo& info) -> Napi::Value {
    if (!result->ended) throw Napi::Error::New(info.Env(), "the task has not ended");
    if (result->failure.syscall) throw SystemError(info.Env(), result->failure.syscall, result->failure.error);
    return Napi::Number::New(info.Env(), result->value);
  });
}

}  // namespace nlkit
