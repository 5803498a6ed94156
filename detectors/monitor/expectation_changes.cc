// The part of Expectation that follows a cycle through a change of its size.

#include <algorithm>

#include "detectors/monitor/expectation.h"

namespace breakwatch {
namespace {

constexpr double kMostOfATurn = 0.75;  // Less cannot tell a cycle's size from the level.

}  // namespace

std::vector<Expectation::Seen> Expectation::SeenSince(const Context& series,
                                                      std::int64_t since) const {
  const Timeline& timeline = series.timeline();
  const Values season = series.tracker.model().profile();
  std::vector<Seen> seen;
  Timeline::Cursor cursor =
      timeline.CursorAt(std::max(since, series.history().first()), series.tracker.cursor());
  while (cursor.index < series.history().end()) {
    const std::int64_t index = cursor.index;
    const std::optional<Point> point = timeline.Read(cursor);
    if (!point) continue;
    seen.push_back({index, point->value + timeline.EffectAt(index)});
    if (adjusts_) {
      seen.back().seasonal = CalendarAt(series, series.history()[index].stamp);
      // The slots have learnt from these values since, and would flatter the size that they had.
      if (size() > 0) seen.back().seasonal.profile = timeline.EffectAt(index) / size();
    } else if (!season.empty()) {
      seen.back().seasonal.profile = season[PhaseOf(point->time, season.size())] / season_size_;
    }
  }
  return seen;
}

CycleChange Expectation::ChangeSince(const Context& series, std::int64_t since, double level,
                                     double size) const {
  CycleChange change(since, level + carried_, size);
  for (const Seen& seen : SeenSince(series, since))
    change.Add(seen.value, seen.seasonal.profile, seen.seasonal.spread);
  return change;
}

std::pair<double, double> Expectation::ProfileSince(const Context& series,
                                                    std::int64_t since) const {
  std::vector<double> profile;
  for (const Seen& seen : SeenSince(series, since)) {
    profile.push_back(adjusts_ ? CalendarAt(series, series.history()[seen.index].stamp).profile
                               : seen.seasonal.profile);
  }
  if (profile.empty()) return {};
  const double mean = Mean(profile);
  return {mean, std::sqrt(std::max(0.0, SumOfSquares(profile) / CountOf(profile) - Square(mean)))};
}

// Their median, without a cycle of this size.
std::optional<double> Expectation::LevelSince(const Context& series, std::int64_t since,
                                              double size) const {
  std::vector<double> levels;
  for (const Seen& seen : SeenSince(series, since))
    levels.push_back(seen.value - size * seen.seasonal.profile);
  return levels.empty() ? std::nullopt : std::optional(QuantileInPlace(levels, 0.5));
}

bool Expectation::LikeSunday(const Context& series, std::int64_t since, double level) const {
  constexpr std::int64_t kDay = 86'400'000'000;
  if (calendar_.period() < 7.0 * kDay || !calendar_.follows_hours() || Turns(series, since) > 1.5)
    return false;
  double own = 0;
  double sunday = 0;
  for (const Seen& seen : SeenSince(series, since)) {
    const std::int64_t clock = series.options.timezone.Clock(series.history()[seen.index].stamp);
    const std::array today{static_cast<std::int32_t>(clock / kDay)};
    const double effect = seen.value - level - carried_;
    own += std::abs(effect - seen.seasonal.effect);
    sunday += std::abs(effect - calendar_.At(clock, today).effect);
  }
  return sunday < own / 2;
}

// A change of size is small in the cycle's trough, so it may have begun before it was seen. Each
// value votes for the forecast that it is nearer to.
std::int64_t Expectation::Date(const Context& series, std::int64_t since, double level,
                               double size) const {
  const double after = LevelSince(series, since, size).value_or(level);
  const std::int64_t earliest = std::max<std::int64_t>(
      since - tuning::kLasting, series.timeline().believed_regime().start.index + 1);
  since = std::max(since, series.history().first());
  std::int64_t date = since;
  double votes = 0;
  double most = 0;
  std::vector<Seen> kept = SeenSince(series, earliest);
  std::ranges::reverse(kept);
  for (const Seen& seen : kept) {
    if (seen.index >= since) continue;
    const double old = std::abs(seen.value - level - this->size() * seen.seasonal.profile);
    const double now = std::abs(seen.value - after - size * seen.seasonal.profile);
    votes += (old - 2 * now) / (old + now + RoundingNoise(0));
    if (votes <= most) continue;
    most = votes;
    date = seen.index;
  }
  return date;
}

// How often the cycle has gone round since then.
double Expectation::Turns(const Context& series, std::int64_t since) const {
  const auto age = static_cast<double>(series.history().end() - since);
  if (!adjusts_) return age / std::max(season_, 1);
  return age * 1e6 * series.timeline().spacing().SecondsPerObservation().value_or(1) /
         calendar_.turn();
}

void Expectation::Resize(const Context& series, std::int64_t since,
                         const CycleChange::Reading& reading) {
  const Timeline& timeline = series.timeline();
  const History& history = series.history();
  std::vector<float> effects;
  if (adjusts_) {
    const std::optional<double> level = LevelSince(series, since, reading.size);
    if (!level) return;
    since = std::max(since, history.first());
    for (std::int64_t i = since; i < history.end(); ++i) {
      const double profile =
          size() > 0 ? timeline.EffectAt(i) / size() : CalendarAt(series, history[i].stamp).profile;
      effects.push_back(Narrowed(reading.size * profile));
    }
    const bool added =
        settling_ && std::abs(reading.size - settling_->size()) < settling_->size() / 100;
    calendar_.Change(*level, reading.size,
                     reading.scaled ? std::optional(1.0)
                     : added        ? std::optional(0.0)
                                    : std::nullopt);
    return series.tracker.Readjust(since, effects, true);
  }
  // A season is fitted to the whole history, so the values before the change get its new size.
  const Values season = series.tracker.model().profile();
  Timeline::Cursor cursor = timeline.CursorAt(history.first(), series.tracker.cursor());
  while (cursor.index < since && !season.empty()) {
    const double effect = timeline.EffectAt(cursor.index);
    timeline.Read(cursor);
    effects.push_back(Narrowed(effect + (1 - reading.size / season_size_) *
                                            season[PhaseOf(cursor.time, season.size())]));
  }
  // A season that has stopped can be found afresh.
  season_size_ = std::clamp(reading.size > 0 ? reading.size : season_size_ / 1000, 1e-9, 1e9);
  series.tracker.Readjust(history.first(), effects, false);
  season_ = series.tracker.model().spec().season;
  settling_ = {};
}

std::optional<CycleChange::Reading> Expectation::Reshape(const Context& series, std::int64_t since,
                                                         double level, bool only_back) {
  if (!cyclic() || (only_back && !(adjusts_ && Differ(size(), former_size_)))) return std::nullopt;
  const CycleChange change = ChangeSince(series, since, level, size());
  std::optional<CycleChange::Reading> reading;
  if (!only_back)
    reading = change.Better(size(), adjusts_ ? former_size_ : size(),
                            Turns(series, since) > kMostOfATurn);
  if (only_back && change.Favours(former_size_, size())) reading = {former_size_};
  if (!reading || !Differ(reading->size, size())) return std::nullopt;
  settling_ = {};
  went_back_ = only_back;
  reading->since = Date(series, since, level + carried_, reading->size);
  Resize(series, reading->since, *reading);
  return reading;
}

void Expectation::Break(const Context& series, std::int64_t since, double level, double size) {
  settling_ = {};
  if (!cyclic() || series.options.regressors > 0) return;
  earlier_size_ = std::exchange(former_size_, size);
  settling_ = Boxed(ChangeSince(series, since, level, size));
  if (!adjusts_) return;
  // Most cycles scale, so a hint of that is enough. One that has scaled before needs none.
  const std::optional<CycleChange::Reading> scaled = settling_->Scaled();
  if (scaled && !Differ(size, this->size()) &&
      settling_->Gain(*scaled, {size}) > (calendar_.scaling() > 0.9 ? -0.2 : 0.02))
    return Resize(series, since, *scaled);
  if (const std::optional<double> now = LevelSince(series, since, this->size()))
    calendar_.Change(*now, this->size());
}

std::optional<CycleChange::Reading> Expectation::ReviewCycle(const Context& series) {
  constexpr double kTurnsToSettle = 1.5;
  const std::int64_t since = settling_->since();
  const double turns = Turns(series, since);
  // A year is too long to hold the level still.
  const bool long_ago =
      !calendar_.follows_hours() && series.history().end() - since > tuning::kLongestTrial;
  if (turns > kTurnsToSettle || (adjusts_ && long_ago) || !cyclic()) {
    settling_ = {};
    return std::nullopt;
  }
  for (const Seen& seen : SeenSince(series, series.history().end() - 1))
    settling_->Add(seen.value, seen.seasonal.profile, seen.seasonal.spread);
  std::optional<CycleChange::Reading> reading =
      settling_->Better(size(), earlier_size_, turns > kMostOfATurn);
  if (!reading) return reading;
  reading->since = since;
  went_back_ = false;
  Resize(series, since, *reading);
  return reading;
}

}  // namespace breakwatch
