#pragma once

#include <cstdint>
#include <optional>

#include "detectors/steps/habits.h"
#include "detectors/steps/move_finder.h"

namespace breakwatch {

// A change of level that is unusual for its series, and has lasted.
struct LevelStep {
  std::int64_t date = 0;  // The index of the first observation at the new level.
  std::int64_t earliest = 0;
  std::int64_t latest = 0;
  double before = 0;  // Without the season.
  double after = 0;
  double bar = 0;       // The size that it had to pass.
  bool abrupt = false;  // Most of it came within a few observations.
  bool news = true;  // Unless it only goes on with the last step, or switches between known levels.
};

// A move that must last a while longer to be believed.
struct Waiting {
  std::int64_t date = 0;
  std::int64_t until = 0;  // The index of the observation that will decide it, as things stand.

  template <typename Archive>
  void Persist(Archive& archive) {
    archive(date, until);
    if constexpr (Archive::kReads) ArchiveReader::Require(IsIndex(date) && IsIndex(until));
  }
};

// A move that is being followed.
struct StepCandidate {
  UnusualMove move;
  std::int64_t date = 0;
  std::int64_t until = 0;

  template <typename Archive>
  void Persist(Archive& archive) {
    Record(archive)(1, move)(2, date)(3, until);
    if constexpr (Archive::kReads)
      ArchiveReader::Require(IsIndex(date) && IsIndex(until) && move.span >= 0);
  }
};

// Finds lasting steps with no model, by judging a series against its own long past. A move must be
// larger than those that the series makes by itself (MoveFinder), and last longer than its
// excursions do (Excursions). Work and memory are bounded.
class StepDetector {
 public:
  struct Options {
    double decades = 0;       // By which false alarms are to be rarer than one in 10,000.
    int wait = 0;             // In observations, or 0 to learn it.
    double usual_spread = 0;  // Of the calendar's slots.
    bool learning = true;     // False for values that it has seen before.
    bool deciding = true;     // While false, every move has to wait.
    bool wary = false;        // Even a jump that is unheard of may be a first burst.
  };

  // Goes on with this index and near this value. It forgets the recent values, but not the habits.
  void Restart(std::int64_t index, double value);

  // For a series whose moves were those of another slope, or of a season that is now taken off.
  void ForgetMoves() { moves_.Forget(); }

  std::optional<LevelStep> Observe(double value, const Seasonal& seasonal, const Options& options);

  // Takes a break that was found by other means, so as not to find it again. Returns false if it
  // only switches between known levels.
  bool Accept(std::int64_t date);

  // Counts observations that it was not shown towards the series' age.
  void Pass(std::int64_t count) { moves_.Pass(count); }
  // Whether no move waits, and no step may yet be undone.
  bool settled() const { return !candidate_ && !last_.open; }

  // Asks for the memory that the observation with this index will use.
  void Prefetch(std::int64_t index) const {
    PrefetchBytes<sizeof candidate_ + sizeof last_ + 32>(this);
    recent_.Prefetch(index);
    moves_.PrefetchFor(index + 1);
  }

  // How long the series' excursions of about this size call for waiting.
  double ExcursionWait(double size) const { return excursions_.Wait(size, recent_.end()); }
  // How far the level has moved at `date`, in units of the series' usual moves over such a length.
  double Unusualness(std::int64_t date) const;
  std::optional<Waiting> waiting() const;
  const Recent& recent() const { return recent_; }
  const MoveFinder& moves() const { return moves_; }

  template <typename Archive>
  void Persist(Archive& archive) {
    auto record = Record(archive);
    record(1, recent_)(2, moves_)(3, excursions_)(4, levels_)(5, candidate_)(6, last_);
    record(7, extremes_);
  }

 private:
  using Candidate = StepCandidate;

  // The last step, which may yet be undone.
  struct Last {
    std::int64_t date = -1;
    double before = 0;
    double after = 0;
    bool open = false;
    bool news = true;

    template <typename Archive>
    void Persist(Archive& archive) {
      Record(archive)(1, date)(2, before)(3, after)(4, open)(5, news);
      if constexpr (Archive::kReads) ArchiveReader::Require(date == -1 || IsIndex(date));
    }
  };

  void NoteSpike();
  void WatchLastStep();
  void LearnExcursion(double size, double length, double record_share);
  double WaitFor(const UnusualMove& move, const Options& options) const;
  std::optional<LevelStep> Follow(const Options& options);
  bool WasSettledBefore(const Candidate& candidate, double wait, float level);
  bool Explained(const Candidate& candidate) const;
  LevelStep Conclude(const Candidate& candidate, float level);
  void BeginLevel(std::int64_t date, float level);

  std::optional<Candidate> candidate_;
  Last last_;
  MoveFinder moves_;
  Recent recent_;
  Excursions excursions_;
  Extremes extremes_;
  KnownLevels levels_;
};

}  // namespace breakwatch
