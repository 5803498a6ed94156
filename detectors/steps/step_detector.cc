#include "detectors/steps/step_detector.h"

#include <utility>

#include "detectors/core/tuning.h"
#include "detectors/steps/step_dating.h"

namespace breakwatch {
namespace {

constexpr std::int64_t kShortestWait = TimeScale::kNew;
constexpr std::int64_t kLongestSummary = 96;  // Values that a level is measured from.
constexpr std::int64_t kObservationsToJudge = 20;

}  // namespace

void StepDetector::Restart(std::int64_t index, double value) {
  recent_.Restart(index, value);
  moves_.Clear();
  candidate_.reset();
  last_ = {};
}

std::optional<LevelStep> StepDetector::Observe(double value, const Seasonal& seasonal,
                                               const Options& options) {
  constexpr std::int64_t kObservationsPerOrigin = 64;
  recent_.Append(value, seasonal);
  const std::int64_t end = recent_.end();
  if (!candidate_ && options.learning) NoteSpike();
  if (!candidate_ && last_.open && end % 4 == 0) WatchLastStep();

  const std::optional<UnusualMove> move =
      moves_.Update(recent_, {1 + tuning::kStrictnessPerDecade * options.decades,
                              options.usual_spread, options.learning, !candidate_});
  if (move && moves_.observations() >= kObservationsToJudge) {
    const bool agrees = candidate_ && (move->after > move->before) ==
                                          (candidate_->move.after > candidate_->move.before);
    // A far larger jump is not to be taken for more of the move that waits.
    const auto size = [](const UnusualMove& m) { return std::abs(m.after - m.before); };
    const bool overtakes = candidate_ && move->jump &&
                           size(*move) > tuning::kOvertakes * size(candidate_->move) &&
                           end - candidate_->date > kShortestWait;
    if (agrees && !overtakes) {
      candidate_->move.of_an_edge = candidate_->move.of_an_edge || move->of_an_edge;
    } else if (!candidate_ || overtakes || move->of_an_edge) {
      const std::int64_t from = std::max(end - move->span, last_.date + 2);
      candidate_ = {*move, DateStep(recent_, from, move->before, move->after).date};
    }
  }
  if (candidate_) return Follow(options);
  if (end % kObservationsPerOrigin == 0) {
    const float level = recent_.Level(end - kShortestWait, end).level;
    recent_.MoveOrigin(level);
    moves_.MoveOrigin(level);
  }
  return std::nullopt;
}

// A lone spike is an excursion too, and a sign that longer ones will come.
void StepDetector::NoteSpike() {
  const std::int64_t peak = recent_.end() - 2;
  const float rise = recent_[peak] - recent_[peak - 1];
  const float fall = recent_[peak] - recent_[peak + 1];
  const double size = std::min(std::abs(rise), std::abs(fall));
  if (size > tuning::kSpike * moves_.noise() && (rise > 0) == (fall > 0) &&
      peak > recent_.first() && moves_.observations() >= kObservationsToJudge) {
    excursions_.Add(size, moves_.noise(), 1, recent_.end());
    extremes_.Add(tuning::kBurstExtreme * std::copysign(size, rise), recent_.end());
  }
}

// A step that was announced and has not lasted was a mistake, which is not to be made again.
void StepDetector::WatchLastStep() {
  constexpr std::int64_t kValues = 12;
  const std::int64_t end = recent_.end();
  const auto age = static_cast<double>(end - last_.date);
  const double level =
      recent_.origin() + recent_.Level(std::max(last_.date, end - kValues), end).level;
  const bool undone = (level - last_.before) / (last_.after - last_.before) < tuning::kStays;
  if (undone) LearnExcursion(std::abs(last_.after - last_.before), age, tuning::kUndoneRecord);
  // A step may take the noise along, as when an idle machine sets to work.
  constexpr double kRougher = 3;
  if (2 * age >= kValues && age < 3 * kValues && !undone) {
    const double roughness = recent_.Roughness(std::min(end - last_.date - 1, kValues));
    if (roughness > kRougher * moves_.noise()) moves_.RaiseNoise(1.5 * roughness);
  }
  last_.open = !undone && age < tuning::kUndoneWithin;
}

void StepDetector::LearnExcursion(double size, double length, double record_share) {
  // One within the noise is a chart's own false alarm, which the budget allows for.
  if (size > tuning::kLeastExcursion * moves_.noise())
    excursions_.Add(size, moves_.Usual(length), length, recent_.end());
  moves_.AddRecord(record_share * size, length);
}

double StepDetector::WaitFor(const UnusualMove& move, const Options& options) const {
  constexpr std::int64_t kJustStepped = 100;
  if (options.wait > 0) return options.wait;
  const double size = std::abs(move.after - move.before);
  const double young = move.unheard_of ? (options.wary ? tuning::kUnheardWait : 0)
                                       : tuning::kYoungWait / (1 + moves_.observations()) *
                                             std::pow(move.bar / size, tuning::kYoungWaitPower);
  const bool goes_further =
      move.unheard_of && (move.after > move.before) == (last_.after > last_.before);
  const double unsettled =
      !goes_further && last_.date >= 0 && recent_.end() - last_.date < kJustStepped
          ? tuning::kWaitAfterStep
          : 0;
  const double wait =
      std::max({static_cast<double>(kShortestWait), ExcursionWait(size), young, unsettled});
  if (move.unheard_of) return std::min(tuning::kLongestWait, wait);
  const double full =
      std::min(tuning::kLongestWait, wait + tuning::kWaitPerDecade * options.decades) +
      tuning::kWaitPerFurtherDecade * std::clamp(options.decades - 2, 0.0, 2.0);
  // Small rises say little about an outage, so the wait shrinks beyond all that the series has
  // done. Moves below the bar, and below a spike, go unrecorded.
  const double known =
      std::max<double>({move.bar, tuning::kSpike * moves_.noise(),
                        extremes_.Furthest(move.after - move.before, recent_.end())});
  const double shrunk = full * std::pow(tuning::kOverExtreme * known / size, tuning::kExtremePower);
  return std::min(full, std::max({shrunk, tuning::kExtremeWait, young, unsettled}));
}

std::optional<LevelStep> StepDetector::Follow(const Options& options) {
  constexpr std::int64_t kLongestLook = 32;
  constexpr std::int64_t kFewestToRemeasure = 8;
  Candidate& candidate = *candidate_;
  UnusualMove& move = candidate.move;
  const std::int64_t end = recent_.end();
  const std::int64_t age = end - candidate.date;
  if (age >= kFewestToRemeasure && age % 2 != 0) return std::nullopt;
  const std::int64_t look = std::min(age, std::clamp(age / 4, kShortestWait, kLongestLook));
  const auto drifted = [&](std::int64_t values) {
    const std::int64_t middle = age - values / 2;
    return static_cast<float>(moves_.drift() * static_cast<double>(middle));
  };
  const auto [level, spread] = recent_.Level(end - look, end);
  const float size = std::abs(move.after - move.before);
  const float sign = move.after > move.before ? 1 : -1;
  const double away = sign * (level - drifted(look) - move.before);
  if (away < tuning::kStays * size - spread || age > Recent::kLength + kLongestSummary) {
    const std::int64_t lasted = age - look / 2;
    if (options.learning) {
      LearnExcursion(size, static_cast<double>(lasted), tuning::kExcursionRecord);
      extremes_.Add(tuning::kBurstExtreme * sign * size, end);
    }
    moves_.Overwrite(recent_, candidate.date, end, level);
    candidate_.reset();
    return std::nullopt;
  }

  if (age >= kFewestToRemeasure && age % 4 == 0) {
    const std::int64_t values = std::min(age, kLongestSummary);
    move.after = recent_.Level(end - values, end).level - drifted(values);
    if (!(sign * (move.after - move.before) > 0)) {
      candidate_.reset();
      return std::nullopt;
    }
  }
  double wait = WaitFor(move, options);
  // The bars lag behind a series that has turned rough. Its median is sure only with the root of
  // its age.
  if (static_cast<double>(age) >= wait && options.wait == 0) {
    wait = std::max(
        wait, Square(tuning::kOverOwnNoise *
                     recent_.Roughness(std::clamp(age, kFewestToRemeasure, kLongestLook)) / size));
  }
  candidate.until = std::max(candidate.date + static_cast<std::int64_t>(std::ceil(wait)) - 1, end);
  if (static_cast<double>(age) < wait || away < tuning::kStays * size || !options.deciding)
    return std::nullopt;

  // A long look lags behind a burst that has just ended.
  const auto [latest, latest_spread] = recent_.Level(end - kShortestWait, end);
  if (sign * (latest - drifted(kShortestWait) - move.before) <
      tuning::kStays * size / 2 - latest_spread)
    return std::nullopt;

  const Candidate done = *std::exchange(candidate_, std::nullopt);
  if (!WasSettledBefore(done, wait, level)) return std::nullopt;
  if (!Explained(done)) return Conclude(done, level);
  BeginLevel(done.date, level);
  return std::nullopt;
}

// The end of a burst looks like a step as well, so the old level must have lasted like the new.
bool StepDetector::WasSettledBefore(const Candidate& candidate, double wait, float level) {
  const UnusualMove& move = candidate.move;
  if (wait <= kShortestWait + 1) return true;
  const auto length = static_cast<std::int64_t>(tuning::kHeldBefore * wait);
  const std::int64_t from = std::max(candidate.date - length, recent_.first());
  if (move.of_an_edge) {
    const float sign = move.after > move.before ? 1 : -1;
    const float moved = recent_.Edge(candidate.date, recent_.end(), sign) -
                        recent_.Edge(from, candidate.date, sign);
    if (moved / (move.after - move.before) > tuning::kEdgeShare) return true;
  }
  const double before = recent_.Level(from, candidate.date).level +
                        moves_.drift() * static_cast<double>(candidate.date - from) / 2;
  const double size = move.after > move.before ? move.after - before : before - move.after;
  if (size >= tuning::kHeldShare * std::abs(move.after - move.before)) return true;
  moves_.Overwrite(recent_, from, candidate.date, level);
  return false;
}

// Whether a cycle that is not yet in use foresaw it: the same happened a day or a week before.
bool StepDetector::Explained(const Candidate& candidate) const {
  const std::int64_t date = candidate.date;
  const std::int64_t length = std::min(recent_.end() - date, kLongestSummary);
  const auto step = [&](Measure (Recent::*level)(std::int64_t, std::int64_t) const) {
    return std::abs((recent_.*level)(date, date + length).level -
                    (recent_.*level)(date - length, date).level);
  };
  return step(&Recent::RivalLevel) < tuning::kExplained * step(&Recent::Level);
}

LevelStep StepDetector::Conclude(const Candidate& candidate, float level) {
  constexpr std::int64_t kDateSlack = 12;
  constexpr std::int64_t kAbruptWithin = 5;
  const UnusualMove& move = candidate.move;
  const auto [date, earliest, latest] = DateStep(
      recent_, std::max(candidate.date - kDateSlack, last_.date + 2), move.before, move.after);
  const double size = move.after - move.before;
  const double bound = recent_.Level(date, date + kAbruptWithin).level -
                       recent_.Level(date - kAbruptWithin, date).level -
                       kAbruptWithin * moves_.drift();
  LevelStep step{date,
                 earliest,
                 latest,
                 recent_.origin() + move.before,
                 recent_.origin() + move.after,
                 move.bar,
                 bound / size > 0.6};

  const double last_size = last_.after - last_.before;
  const bool undoes =
      last_.open && std::abs(step.after - last_.before) < 0.35 * std::abs(last_size);
  if (undoes)
    LearnExcursion(std::abs(last_size), static_cast<double>(date - last_.date),
                   tuning::kUndoneRecord);
  const bool goes_on = last_.open && !step.abrupt && size * last_size > 0;
  step.news = !levels_.Visit(step.before, step.after) && !goes_on;
  extremes_.Add(size, recent_.end());
  last_ = {date, step.before, step.after, !undoes, step.news};
  BeginLevel(date, level);
  return step;
}

void StepDetector::BeginLevel(std::int64_t date, float level) {
  moves_.BeginLevel(recent_, date, level);
  recent_.Overwrite(0, date, level);
}

bool StepDetector::Accept(std::int64_t date) {
  constexpr std::int64_t kValues = 7;
  const std::int64_t end = recent_.end();
  date = std::clamp(date, std::min(recent_.first() + 1, end - 1), end - 1);
  if (last_.date >= 0 && std::abs(date - last_.date) < kShortestWait) return last_.news;
  const float level = recent_.Level(std::max(date, end - kLongestSummary), end).level;
  const double before = recent_.origin() + recent_.Level(date - kValues, date).level;
  const double after = recent_.origin() + recent_.Level(date, date + kValues).level;
  extremes_.Add(after - before, end);
  last_ = {date, before, after, before != after, !levels_.Visit(before, after)};
  candidate_.reset();
  BeginLevel(date, level);
  return last_.news;
}

double StepDetector::Unusualness(std::int64_t date) const {
  const std::int64_t end = recent_.end();
  const std::int64_t length = std::clamp<std::int64_t>(end - date, 1, kLongestSummary);
  const std::int64_t from = std::max(date - 4 * length, recent_.first());
  if (date - from < kShortestWait) return HUGE_VAL;
  const double apart = static_cast<double>(2 * end - length - date - from) / 2;
  const double moved = recent_.Level(end - length, end).level - recent_.Level(from, date).level -
                       moves_.drift() * apart;
  const double usual = moves_.Usual(static_cast<double>(length));
  return usual > 0 ? std::abs(moved) / usual : HUGE_VAL;
}

std::optional<Waiting> StepDetector::waiting() const {
  if (!candidate_) return std::nullopt;
  return Waiting{candidate_->date, candidate_->until};
}

}  // namespace breakwatch
