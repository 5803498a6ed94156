#include "daemon/cluster/chore.h"

#include <fmt/format.h>

#include "daemon/server/log.h"

namespace breakwatch {
namespace {

using Clock = std::chrono::steady_clock;
constexpr std::chrono::milliseconds kPause{200};
constexpr std::chrono::seconds kQuietAfterWarning{30};

}  // namespace

ChoreThread::ChoreThread(std::string name, std::function<std::unique_ptr<Chore>()> make)
    : thread_([this, name = std::move(name), make = std::move(make)] {
        Run(name, make);
        done_ = true;
      }) {}

ChoreThread::~ChoreThread() {
  Stop();
  thread_.join();
}

void ChoreThread::Run(const std::string& name,
                      const std::function<std::unique_ptr<Chore>()>& make) {
  std::unique_ptr<Chore> chore;
  Clock::time_point quiet_until;
  for (bool last = false; !last;) {
    last = stopping_;
    try {
      if (!chore && !last) chore = make();
      if (chore) last ? chore->Finish() : chore->Step();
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
