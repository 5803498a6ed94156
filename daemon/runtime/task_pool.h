#pragma once

#include <condition_variable>
#include <deque>
#include <functional>
#include <mutex>
#include <thread>
#include <vector>

namespace breakwatch {

// Threads that run tasks in the order in which they were posted. Tasks must not throw. Those that
// have not begun when the pool is destroyed never run.
class TaskPool {
 public:
  // Background threads leave the processor to the others.
  enum class Priority { kNormal, kBackground };

  TaskPool(int threads, Priority priority);
  ~TaskPool();

  void Post(std::function<void()> task);

 private:
  void Serve(Priority priority);

  std::mutex mutex_;
  std::condition_variable posted_;
  std::deque<std::function<void()>> tasks_;
  bool stopping_ = false;
  std::vector<std::thread> threads_;
};

}  // namespace breakwatch
