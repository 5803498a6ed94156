#include "daemon/runtime/parallel_for.h"

#include <utility>

namespace breakwatch {

ParallelFor::ParallelFor(int helpers) {
  for (int i = 0; i < helpers; ++i) {
    threads_.emplace_back([this] {
      std::unique_lock lock(mutex_);
      while (!stopping_) {
        started_.wait(lock, [&] { return stopping_ || next_ < count_; });
        Work(lock);
      }
    });
  }
}

ParallelFor::~ParallelFor() {
  {
    const std::scoped_lock lock(mutex_);
    stopping_ = true;
  }
  started_.notify_all();
  for (std::thread& thread : threads_) thread.join();
}

void ParallelFor::Work(std::unique_lock<std::mutex>& lock) {
  while (next_ < count_) {
    const std::size_t index = next_++;
    lock.unlock();
    std::exception_ptr failure;
    try {
      (*task_)(index);
    } catch (...) {
      failure = std::current_exception();
    }
    lock.lock();
    if (failure) failure_ = failure;
    if (++done_ == count_) finished_.notify_one();
  }
}

void ParallelFor::Run(std::size_t count, const std::function<void(std::size_t)>& task) {
  std::unique_lock lock(mutex_);
  task_ = &task;
  count_ = count;
  next_ = done_ = 0;
  started_.notify_all();
  Work(lock);
  finished_.wait(lock, [&] { return done_ == count_; });
  if (failure_) std::rethrow_exception(std::exchange(failure_, nullptr));
}

}  // namespace breakwatch
