#include "daemon/runtime/background_task.h"

#include <fmt/format.h>

#include "daemon/runtime/log.h"

namespace breakwatch {
namespace {

using Clock = std::chrono::steady_clock;
constexpr std::chrono::milliseconds kPause{200};
constexpr std::chrono::seconds kQuietAfterWarning{30};

}  // namespace

BackgroundThread::BackgroundThread(std::string name,
                                   std::function<std::unique_ptr<BackgroundTask>()> make)
    : thread_([this, name = std::move(name), make = std::move(make)] {
        Run(name, make);
        done_ = true;
      }) {}

BackgroundThread::~BackgroundThread() {
  Stop();
  thread_.join();
}

void BackgroundThread::Run(const std::string& name,
                           const std::function<std::unique_ptr<BackgroundTask>()>& make) {
  std::unique_ptr<BackgroundTask> task;
  Clock::time_point quiet_until;
  for (bool last = false; !last;) {
    last = stopping_;
    try {
      if (!task && !last) task = make();
      if (task) last ? task->Finish() : task->Step();
    } catch (const std::exception& error) {
      if (Clock::now() > quiet_until) {
        LogWarning(fmt::format("{}: {}", name, error.what()));
        quiet_until = Clock::now() + kQuietAfterWarning;
      }
      if (!last) std::this_thread::sleep_for(kPause);
    }
  }
}

}  // namespace breakwatch
