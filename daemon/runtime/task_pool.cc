#include "daemon/runtime/task_pool.h"

#include <sched.h>
#include <sys/resource.h>
#include <unistd.h>

namespace breakwatch {

TaskPool::TaskPool(int threads, Priority priority) {
  for (int i = 0; i < threads; ++i) threads_.emplace_back([=, this] { Serve(priority); });
}

TaskPool::~TaskPool() {
  {
    const std::scoped_lock lock(mutex_);
    stopping_ = true;
  }
  posted_.notify_all();
  for (std::thread& thread : threads_) thread.join();
}

void TaskPool::Post(std::function<void()> task) {
  {
    const std::scoped_lock lock(mutex_);
    tasks_.push_back(std::move(task));
  }
  posted_.notify_one();
}

void TaskPool::Serve(Priority priority) {
  if (priority == Priority::kBackground) {
    // On Linux both apply to this thread alone. A batch thread does not preempt when it wakes.
    constexpr int kNiceness = 4;
    const sched_param none{};
    sched_setscheduler(0, SCHED_BATCH, &none);
    setpriority(PRIO_PROCESS, gettid(), getpriority(PRIO_PROCESS, gettid()) + kNiceness);
  }
  while (true) {
    std::unique_lock lock(mutex_);
    posted_.wait(lock, [&] { return stopping_ || !tasks_.empty(); });
    if (stopping_) return;
    const std::function<void()> task = std::move(tasks_.front());
    tasks_.pop_front();
    lock.unlock();
    task();
  }
}

}  // namespace breakwatch
