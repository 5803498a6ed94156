#pragma once

#include <cstdint>

#include <algorithm>
#include "detectors/monitor/finding.h"

namespace breakwatch {

// The size of a change in standard errors. `age` is that of the new regime.
double Evidence(const BreakEstimate& estimate, double age);

// How far a series' past bears out its model, and so what a finding of the model must show to be
// announced. The charts keep their budget only while the model is true, so alarms that come faster
// than that, and do not last, are evidence against it.
class Credit {
 public:
  // What else casts doubt on the model when an alarm is raised.
  struct Circumstances {
    double false_alarm_every = 0;
    double observations = 0;
    double seconds_per_observation = 0;  // 0 if the stamps are not times.
    bool gaussian = true;
    bool clustered = false;
    double spread_range = 1;      // See SpreadWatch.
    bool follows_clock = false;   // It follows a calendar of days or hours, which may change.
    bool lacks_calendar = false;  // The series follows a cycle that the model does not know.

    double Youth() const;       // From 1 at first towards 0.
    double WeekUnseen() const;  // The share of its first week that is still to come.
    bool Slow() const;          // Monthly, or slower.
    // The level watch cannot find a bend, so a plain one in well-behaved noise always gets a
    // hearing.
    bool HearsBends() const {
      return gaussian && !clustered && !lacks_calendar && WeekUnseen() == 0;
    }
    double Strictness() const;  // A factor on doubt, for budgets beyond the default.
  };

  // How a finding compares with the series' own past.
  struct Precedent {
    double age = 0;  // Of the new regime.
    double excursion =
        0;  // How long the series has stayed that far away before, and yet come back.
    double unusualness = HUGE_VAL;  // See StepDetector.
  };

  enum class Outcome { kNews, kWait, kHabit };
  struct Ruling {
    Outcome outcome = Outcome::kNews;
    double age = 0;  // To wait for.
  };

  // Counts an alarm against the model, and sets the doubt that its finding will be judged by.
  void Open(std::int64_t now, const Circumstances& circumstances);
  void LimitDoubt(double most) { doubt_ = std::min(doubt_, most); }
  Ruling Judge(const Finding& finding, const Precedent& precedent,
               const Circumstances& circumstances) const;

  // An alarm that another model explained counts for less.
  void NoteMisfit(std::int64_t now, const Circumstances& circumstances);
  // The last alarm was a break after all, and this share of its strike is taken back.
  void BearOut(double share);
  // It may be the series' habit, even if it lasts.
  void KeepStrike() { unproven_ = false; }

  // For how many observations the model will get no hearing, whatever it finds. Doubt does not wane
  // meanwhile.
  std::int64_t Rest(std::int64_t now, const Circumstances& circumstances);

  // Whether the model can be left to find gradual changes.
  bool Trusted(std::int64_t now, const Circumstances& circumstances) const;

  // Takes back what was counted from `index` on.
  void Rewind(std::int64_t index);

  template <typename Archive>
  void Persist(Archive& archive) {
    Record(archive)(1, strikes_)(2, counted_at_)(3, doubt_)(4, earlier_strikes_)(5, unproven_)(
        6, rested_until_);
    if constexpr (Archive::kReads)
      ArchiveReader::Require(IsIndex(counted_at_) && IsIndex(rested_until_) &&
                             AllFinite(strikes_, doubt_, earlier_strikes_));
  }

 private:
  double Strikes(std::int64_t now, const Circumstances& circumstances) const;
  static double Doubt(double strikes, const Circumstances& circumstances);
  void Strike(double weight, std::int64_t now, const Circumstances& circumstances);

  double strikes_ = 0;          // As they stood at `counted_at_`.
  double earlier_strikes_ = 0;  // Just before that.
  std::int64_t counted_at_ = 0;
  std::int64_t rested_until_ = 0;
  double doubt_ = 0;
  bool unproven_ = false;
};

}  // namespace breakwatch
