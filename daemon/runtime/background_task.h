#pragma once

#include <atomic>
#include <functional>
#include <memory>
#include <string>
#include <thread>

namespace breakwatch {

// Work that is done in short steps on a thread of its own.
class BackgroundTask {
 public:
  virtual ~BackgroundTask() = default;

  // Should return within a second or so. If it throws, that is logged, and it is
  // called again after a pause.
  virtual void Step() = 0;

  // Called once, when the thread is told to stop.
  virtual void Finish() {}
};

class BackgroundThread {
 public:
  // `make` runs on the new thread, and is tried again like a step. `name` is for the log.
  BackgroundThread(std::string name, std::function<std::unique_ptr<BackgroundTask>()> make);
  ~BackgroundThread();

  // Returns at once; `done` says when the destructor will not have to wait.
  void Stop() { stopping_ = true; }
  bool done() const { return done_; }

 private:
  void Run(const std::string& name, const std::function<std::unique_ptr<BackgroundTask>()>& make);

  std::atomic<bool> stopping_ = false;
  std::atomic<bool> done_ = false;
  std::thread thread_;
};

}  // namespace breakwatch
