#pragma once

#include <condition_variable>
#include <exception>
#include <functional>
#include <mutex>
#include <thread>
#include <vector>

namespace breakwatch {

// Threads that help the caller through a list of tasks. The caller takes tasks too, so it never
// waits for a thread that has yet to wake.
class ParallelFor {
 public:
  explicit ParallelFor(int helpers);
  ~ParallelFor();

  // Calls `task` with 0 up to `count`, and returns when all are done. Passes on an exception.
  void Run(std::size_t count, const std::function<void(std::size_t)>& task);

 private:
  void Work(std::unique_lock<std::mutex>& lock);

  std::mutex mutex_;
  std::condition_variable started_;
  std::condition_variable finished_;
  const std::function<void(std::size_t)>* task_ = nullptr;
  std::size_t count_ = 0;
  std::size_t next_ = 0;
  std::size_t done_ = 0;
  std::exception_ptr failure_;
  bool stopping_ = false;
  std::vector<std::thread> threads_;
};

}  // namespace breakwatch
