#pragma once

#include <algorithm>
#include <chrono>
#include <cstdint>
#include <utility>

#include "daemon/engine/engine.h"

// The two things that the engine leaves to a clock.

namespace breakwatch {

// Says when gathered revisions have waited long enough for the rest of their vintage.
class RevisionTimer {
 public:
  using Clock = std::chrono::steady_clock;

  // A producer says whether its next batch follows at once.
  void Hold(bool more) { held_until_ = more ? Clock::now() + kLongestHold : Clock::time_point(); }

  // A producer that was cut off by a restart needs a moment to come back.
  void HoldForRestart() { held_until_ = Clock::now() + kLongestWait; }

  // `revised` is the count of all revised values so far, and `gathered` whether any still wait.
  bool Due(std::uint64_t revised, bool gathered) {
    const Clock::time_point now = Clock::now();
    if (std::exchange(revised_, revised) != revised) last_revision_ = now;
    if (!gathered) since_ = now;
    if (now < held_until_) return now > since_ + 2 * kLongestHold;
    return gathered && now > std::min(last_revision_ + kQuiet, since_ + kLongestWait);
  }

 private:
  static constexpr std::chrono::milliseconds kQuiet{200};
  static constexpr std::chrono::seconds kLongestWait{5};
  static constexpr std::chrono::seconds kLongestHold{30};

  std::uint64_t revised_ = 0;
  Clock::time_point last_revision_;
  Clock::time_point since_ = Clock::now();
  Clock::time_point held_until_;
};

// Looks for silent series, as often as their settings call for.
class SilenceTimer {
 public:
  std::vector<SeriesId> Check(Engine& engine) {
    const std::optional<double> patience = engine.ShortestPatience();
    const std::chrono::duration<double> now = std::chrono::steady_clock::now().time_since_epoch();
    if (!patience || now.count() < next_) return {};
    next_ = now.count() + std::min(*patience / 10, 1.0);
    return engine.FindSilent(now.count());
  }

 private:
  double next_ = 0;
};

}  // namespace breakwatch
