#pragma once

#include <algorithm>
#include <chrono>
#include <cstdint>
#include <utility>

#include "daemon/engine/engine.h"

// The two things that the engine leaves to a clock.

namespace breakwatch {

// How long a producer's word that more follows is good for.
inline constexpr std::chrono::seconds kLongestHold{30};

// Says when gathered revisions have waited long enough for the rest of their vintage.
class RevisionTimer {
 public:
  using Clock = std::chrono::steady_clock;

  // Holds all series while a producer says that its next batch follows at once.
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

  std::uint64_t revised_ = 0;
  Clock::time_point last_revision_;
  Clock::time_point since_ = Clock::now();
  Clock::time_point held_until_;
};

// The series that producers are in the middle of revising, having said that more follows.
class OpenVintages {
 public:
  using Clock = std::chrono::steady_clock;

  // Call after each batch, with the series that it revised.
  void Note(const std::string& producer, bool more, const std::vector<SeriesId>& revised) {
    if (!more) open_.erase(producer);
    if (!more || (revised.empty() && !open_.contains(producer))) return;
    Vintage& vintage = open_[producer];
    vintage.series.insert(revised.begin(), revised.end());
    vintage.until = std::min(Clock::now() + kLongestHold, vintage.began + 2 * kLongestHold);
  }

  std::set<SeriesId> Held() {
    std::erase_if(open_, [](const auto& entry) { return entry.second.until < Clock::now(); });
    std::set<SeriesId> held;
    for (const auto& [producer, vintage] : open_)
      held.insert(vintage.series.begin(), vintage.series.end());
    return held;
  }

 private:
  struct Vintage {
    std::set<SeriesId> series;
    Clock::time_point began = Clock::now();
    Clock::time_point until;
  };

  std::map<std::string, Vintage> open_;
};

// Looks for silent series, as often as their settings call for.
class SilenceTimer {
 public:
  Silent Check(Engine& engine) {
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
