#include "pool.h"

#include <pthread.h>
#include <signal.h>

#include <system_error>

#include "arguments.h"

namespace nlkit {

namespace {

// Most requests contend for one kernel lock, so more threads would only wait for each other.
constexpr size_t kMaxThreads = 4;

}  // namespace

Pool& Pool::Of(Napi::Env env) {
  Pool* pool = env.GetInstanceData<Pool>();
  if (!pool) env.SetInstanceData(pool = new Pool(env));
  return *pool;
}

Pool::Pool(Napi::Env env) : env_(env) {
  const auto deliver = [](napi_env env, napi_value, void* pool, void*) {
    if (env) static_cast<Pool*>(pool)->Deliver();
  };
  NAPI_THROW_IF_FAILED_VOID(env, napi_create_threadsafe_function(env, nullptr, nullptr, Napi::String::New(env, "nlkit"),
                                                                 0, 1, nullptr, nullptr, this, deliver, &wakeup_));
  napi_unref_threadsafe_function(env, wakeup_);
  // Hooks run last in, first out: the threads end before `wakeup_` and the pinned Buffers are freed.
  napi_add_env_cleanup_hook(
      env, [](void* pool) { static_cast<Pool*>(pool)->Shutdown(); }, this);
}

void Pool::Submit(std::function<void()> work, Napi::Function done, std::initializer_list<Napi::Value> pinned) {
  auto job = std::make_unique<Job>();
  job->work = std::move(work);
  job->done = Napi::Persistent(done);
  job->pinned.reserve(pinned.size());
  for (const Napi::Value& value : pinned) job->pinned.push_back(Napi::Persistent(value));
  {
    const std::lock_guard lock(mutex_);
    if (stopping_) return;
    if (waiting_.size() + running_ >= threads_.size() && threads_.size() < kMaxThreads) AddThread();
    waiting_.push_back(std::move(job));
  }
  queued_.notify_one();
  if (outstanding_++ == 0) napi_ref_threadsafe_function(env_, wakeup_);
}

void Pool::AddThread() {
  try {
    threads_.emplace_back(&Pool::Work, this);
  } catch (const std::system_error& error) {
    if (threads_.empty()) throw SystemError(env_, "pthread_create", error.code().value());
  }
}

void Pool::Work() {
  pthread_setname_np(pthread_self(), "nlkit");
  // A signal would interrupt the kernel's waits for its locks.
  sigset_t all;
  sigfillset(&all);
  pthread_sigmask(SIG_BLOCK, &all, nullptr);

  std::unique_lock lock(mutex_);
  for (;;) {
    queued_.wait(lock, [this] { return stopping_ || !waiting_.empty(); });
    if (stopping_) return;
    std::unique_ptr<Job> job = std::move(waiting_.front());
    waiting_.pop_front();
    running_++;
    lock.unlock();
    job->work();
    job->work = nullptr;  // Releases what it captured, which may close a descriptor, on this thread.
    lock.lock();
    running_--;
    finished_.push_back(std::move(job));
    lock.unlock();
    napi_call_threadsafe_function(wakeup_, nullptr, napi_tsfn_nonblocking);
    lock.lock();
  }
}

void Pool::Deliver() {
  std::unique_ptr<Job> job;
  {
    const std::lock_guard lock(mutex_);
    if (finished_.empty()) return;
    job = std::move(finished_.front());
    finished_.pop_front();
  }
  napi_value done = nullptr;
  if (napi_get_reference_value(env_, job->done, &done) == napi_ok &&
      napi_call_function(env_, done, done, 0, nullptr, nullptr) != napi_ok) {
    ReportPendingException(env_);
  }
  if (--outstanding_ == 0) napi_unref_threadsafe_function(env_, wakeup_);
}

void Pool::Shutdown() {
  {
    const std::lock_guard lock(mutex_);
    stopping_ = true;
  }
  queued_.notify_all();
  for (std::thread& thread : threads_) thread.join();
  waiting_.clear();
  finished_.clear();
}

}  // namespace nlkit
