// The threads that run request syscalls. One pool per Node environment, started on demand.
#pragma once

#include <napi.h>

#include <condition_variable>
#include <deque>
#include <functional>
#include <initializer_list>
#include <memory>
#include <mutex>
#include <thread>
#include <vector>

namespace nlkit {

class Pool {
 public:
  static Pool& Of(Napi::Env env);

  // Runs `work` on a thread, then calls `done` on the loop. `pinned` values stay alive until then.
  void Submit(std::function<void()> work, Napi::Function done, std::initializer_list<Napi::Value> pinned = {});

 private:
  struct Job {
    std::function<void()> work;
    Napi::FunctionReference done;
    std::vector<Napi::Reference<Napi::Value>> pinned;
  };

  explicit Pool(Napi::Env env);
  void AddThread();
  void Work();
  void Deliver();
  void Shutdown();

  const napi_env env_;
  napi_threadsafe_function wakeup_ = nullptr;
  size_t outstanding_ = 0;
  std::vector<std::thread> threads_;

  std::mutex mutex_;  // Guards all below.
  std::condition_variable queued_;
  std::deque<std::unique_ptr<Job>> waiting_;
  std::deque<std::unique_ptr<Job>> finished_;
  size_t running_ = 0;
  bool stopping_ = false;
};

}  // namespace nlkit
