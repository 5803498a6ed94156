#include "detectors/monitor/timeline.h"

#include <algorithm>

#include "detectors/core/scratch.h"
#include "detectors/core/vectorised.h"

namespace breakwatch {

Timeline::Timeline(const MonitorOptions& options, TimeUnit unit, std::size_t capacity,
                   std::int64_t first)
    : history_(capacity, options.regressors, first), transformer_{options.transform, unit} {}

void Timeline::SetEffect(std::int64_t index, float effect) {
  constexpr std::int64_t kSpare = 32;  // The old ones are dropped so many at a time.
  if (effects_.empty()) {
    if (effect == 0) return;
    first_effect_ = history_.first();
  }
  if (const std::int64_t old = history_.first() - first_effect_; old >= kSpare) {
    effects_.erase(effects_.begin(), effects_.begin() + std::min(old, std::ssize(effects_)));
    first_effect_ += old;
  }
  const auto place = static_cast<std::size_t>(index - first_effect_);
  if (place >= effects_.capacity()) effects_.reserve(place + kSpare + place / 8);
  if (place >= effects_.size()) effects_.resize(place + 1);
  effects_[place] = effect;
}

void Timeline::Relearn(Cursor& cursor) {
  spacing_ = Spacing(history_, cursor.index, transformer_.unit);
  transformer_.Learn(history_, cursor.index);
  transformer_.LearnHold(history_, cursor.index);
  transformer_.LearnWindow(history_, cursor.index, spacing_);
  if (spacing_.regular()) cursor.time = std::round(cursor.time);
  ForgetOldMarks();
  if (std::ranges::all_of(effects_, [](float effect) { return effect == 0; }))
    effects_ = std::vector<float>();
  LearnModes(cursor.index);
}

// A young regime cannot show that the modes are gone, and a mix of regimes may hide them.
void Timeline::LearnModes(std::int64_t end) {
  const std::int64_t first = std::max(history_.first(), believed_regime().start.index);
  if (modes_ && end - first < std::int64_t{4} * Modes::kLookBack) return;
  Scratch values;
  if (transformer_.transform == Transform::kNone && transformer_.hold == 1) {
    values.resize(static_cast<std::size_t>(std::max<std::int64_t>(end - first, 0)));
    history_.CopyValues(first, values);
  } else {
    for (Cursor cursor{first}; cursor.index < end;) {
      if (const std::optional<double> value = ReadWorking(cursor)) values.push_back(*value);
    }
  }
  const bool plain = effects_.empty() && history_.width() == 0;
  const std::optional<Modes> found = plain ? Modes::Find(values) : std::nullopt;
  if (found && !modes_) {
    Reconsider(history_.first());
    outliers_.clear();
  }
  modes_ = found ? Boxed(*found) : Boxed<Modes>();
}

std::optional<double> Timeline::Folded(double value, std::int64_t index) const {
  int run = 1;
  int count = 1;
  for (Cursor cursor{std::max(history_.first(), index + 1 - Modes::kLookBack)};
       cursor.index < index;) {
    const std::optional<double> earlier = ReadWorking(cursor);
    if (!earlier) continue;
    run = modes_->IsOther(*earlier) ? run + 1 : 1;
    count += modes_->IsOther(*earlier) ? 1 : 0;
  }
  return modes_->Fold(value, run, count);
}

bool Timeline::Consistent() const {
  const auto past = [&](std::int64_t index) { return index >= 0 && index <= history_.end(); };
  const auto marks = [&](const std::vector<std::int64_t>& indices) {
    return std::ranges::is_sorted(indices) && std::ranges::all_of(indices, past);
  };
  const auto start = [](const Regime& regime) { return regime.start.index; };
  return !regimes_.empty() && std::ranges::is_sorted(regimes_, {}, start) &&
         past(start(regimes_.back())) && past(horizon_) && IsIndex(window_) && marks(outliers_) &&
         marks(shocks_) && first_effect_ >= 0 && first_effect_ <= history_.first() &&
         std::ranges::all_of(effects_, [](float effect) { return std::isfinite(effect); });
}

void Timeline::ForgetOldMarks() {
  const auto gone = [&](std::int64_t index) { return index < history_.first(); };
  std::erase_if(outliers_, gone);
  std::erase_if(shocks_, gone);
  while (regimes_.size() > 1 && gone(regimes_[1].start.index - 1)) {
    regimes_.erase(regimes_.begin() + (regimes_[1].believed || regimes_.size() == 2 ? 0 : 1));
    regimes_.front().believed = true;
  }
}

// Fills in the rows of a series without regressors, transform or gaps in its stamps. Returns the
// magnitude that their rounding error goes with.
double Timeline::ExtractEvenRows(std::int64_t first, const Cursor& cursor, Sample& sample) const {
  std::int64_t from = std::min(std::max(first, horizon_), cursor.index);
  const auto resize = [&](std::size_t rows) {
    sample.indices.resize(rows);
    sample.values.resize(rows);
    sample.times.resize(rows);
  };
  resize(static_cast<std::size_t>(cursor.index - from));
  std::size_t rows = 0;
  for (auto outlier = outliers_.begin(); from < cursor.index;) {
    outlier = std::lower_bound(outlier, outliers_.end(), from);
    const std::int64_t to =
        outlier == outliers_.end() ? cursor.index : std::min(*outlier, cursor.index);
    const auto count = static_cast<std::size_t>(to - from);
    history_.CopyValues(from, std::span(sample.values).subspan(rows, count));
    const double time = cursor.time - static_cast<double>(cursor.index - 1 - from);
    ForEach(0, count,
            [=, indices = sample.indices.data() + rows,
             times = sample.times.data() + rows](std::size_t i) {
              indices[i] = from + static_cast<std::int64_t>(i);
              times[i] = time + AsDouble(i);
            });
    rows += count;
    from = to + 1;
  }
  resize(rows);
  return LargestMagnitude(sample.values);
}

// The same for any series.
double Timeline::ExtractAnyRows(std::int64_t first, const Cursor& cursor, Sample& sample) const {
  const auto rows = static_cast<std::size_t>(cursor.index - first);
  sample.indices.reserve(rows);
  sample.values.reserve(rows);
  sample.times.reserve(rows);
  sample.regressors.reserve(rows * sample.width);
  double magnitude = 0;
  auto outlier = std::lower_bound(outliers_.begin(), outliers_.end(), first);
  Cursor reader{.index = first};
  while (reader.index < cursor.index) {
    const std::int64_t index = reader.index;
    const std::optional<Point> point = Read(reader);
    if (outlier != outliers_.end() && *outlier == index) {
      ++outlier;
      continue;
    }
    if (!point || index < horizon_) continue;
    sample.indices.push_back(index);
    sample.values.push_back(point->value);
    sample.times.push_back(point->time);
    for (const double regressor : point->regressors) sample.regressors.push_back(regressor);
    // A difference inherits the rounding of the values, and a logarithm has theirs as a share.
    const double increase = index > history_.first() && transformer_.NeedsPrevious()
                                ? history_[index].value - history_[index - 1].value
                                : 0;
    const double gain = increase != 0 ? std::abs(history_[index].value / increase) + 1 : 1;
    // An effect has only single precision.
    constexpr double kSingle = 1e8;
    magnitude =
        std::max(magnitude, std::abs(point->value) * gain + kSingle * std::abs(EffectAt(index)));
  }
  for (double& time : sample.times) time += cursor.time - reader.time;
  if (ByStamps(transformer_.transform)) return magnitude + 100;
  return magnitude + (transformer_.transform == Transform::kLog ? 1 : 0);
}

Sample Timeline::ExtractFrom(std::int64_t first, const Cursor& cursor, bool only_believed) const {
  Sample sample{.width = history_.width(), .regular = spacing_.regular()};
  const std::optional<std::int64_t> gap = history_.even_gap();
  const bool even = gap && spacing_.IsUsual(*gap) && sample.width == 0 &&
                    transformer_.transform == Transform::kNone && manner() == 0 && effects_.empty();
  sample.noise = RoundingNoise(even ? ExtractEvenRows(first, cursor, sample)
                                    : ExtractAnyRows(first, cursor, sample));

  sample.segments.clear();
  for (const Regime& regime : regimes_) {
    if (only_believed && !regime.believed && !sample.segments.empty()) continue;
    const std::size_t start = sample.segments.empty() ? 0 : sample.RowOf(regime.start.index);
    if (!sample.segments.empty() && start == sample.segments.back().start) {
      sample.segments.pop_back();
    } else if (!sample.segments.empty() && start == sample.size()) {
      continue;
    }
    sample.segments.push_back({start, sample.RowOf(regime.selected_end), regime.cause});
  }
  for (const std::int64_t shock : shocks_) {
    const std::size_t row = sample.RowOf(shock);
    if (row < sample.size() && sample.indices[row] == shock) sample.shocks.push_back(row);
  }
  return sample;
}

Timeline::Cursor Timeline::CursorAt(std::int64_t index, Cursor known) const {
  while (known.index < index) Read(known);
  Cursor reader{.index = index};
  while (reader.index < known.index) Read(reader);
  return {index, known.time - reader.time};
}

void Timeline::MarkOutlier(std::int64_t index) {
  ForgetOldMarks();
  if (!std::ranges::binary_search(outliers_, index))
    outliers_.insert(std::ranges::upper_bound(outliers_, index), index);
}

void Timeline::MarkShock(std::int64_t index) {
  ForgetOldMarks();
  shocks_.push_back(index);
}

void Timeline::TakeBackForerunners(std::int64_t latest, double level) {
  constexpr std::int64_t kJustBefore = 8;
  const auto value_at = [&](std::int64_t index) {
    Cursor cursor{index};
    return Read(cursor).value_or(Point{level}).value;
  };
  if (outliers_.empty()) return;
  std::erase_if(outliers_, [&, now = value_at(latest)](std::int64_t index) {
    return index >= std::max(latest - kJustBefore, history_.first()) &&
           std::abs(value_at(index) - now) < std::abs(value_at(index) - level) / 2;
  });
}

bool Timeline::AcceptRecurringOutliers(int season, bool exact) {
  // Among values without noise even a few are noise of a kind, as in a series of rare events.
  const double largest_share = exact ? 0.01 : 0.04;
  const auto marked = [&](std::int64_t index) {
    return std::binary_search(outliers_.begin(), outliers_.end(), index);
  };
  std::vector<std::int64_t> onsets;
  std::copy_if(outliers_.begin(), outliers_.end(), std::back_inserter(onsets),
               [&](std::int64_t index) { return !marked(index - 1); });
  const auto kept = static_cast<double>(history_.end() - history_.first());
  if (onsets.size() >= 3 && CountOf(onsets) > largest_share * kept) {
    outliers_.clear();
    return true;
  }

  std::int64_t period = season;
  if (const std::size_t count = onsets.size(); season == 0 && count >= 3) {
    const std::int64_t interval = onsets[count - 1] - onsets[count - 2];
    constexpr std::int64_t kShortestInterval = 10;  // Closer ones are evenly spaced by chance.
    if (interval >= kShortestInterval && interval == onsets[count - 2] - onsets[count - 3])
      period = interval;
  }
  if (period == 0) return false;
  std::vector<std::int64_t> lone;
  std::copy_if(outliers_.begin(), outliers_.end(), std::back_inserter(lone),
               [&](std::int64_t i) { return !marked(i - period) && !marked(i + period); });
  lone.swap(outliers_);
  return outliers_.size() < lone.size();
}

void Timeline::BeginRegime(const Regime& regime) { regimes_.push_back(regime); }

void Timeline::ImposeRegime(const Regime& regime) {
  constexpr std::int64_t kNear = 3;
  const std::int64_t start = regime.start.index;
  while (regimes_.size() > 1 &&
         regimes_.back().start.index > start - (regimes_.back().believed ? 1 : kNear)) {
    regimes_.pop_back();
  }
  if (start > std::max(regimes_.back().start.index, horizon_)) regimes_.push_back(regime);
  const auto later = [&](std::int64_t marked) { return marked >= start; };
  std::erase_if(shocks_, later);
  if (regime.cause == Change::kVariance || std::ranges::binary_search(outliers_, start))
    std::erase_if(outliers_, later);
}

void Timeline::Reconsider(std::int64_t index) {
  const auto later = [&](std::int64_t marked) { return marked >= index; };
  std::erase_if(shocks_, later);
  // A run of wild values may have been a misfit, but a lone one is wild by any reading.
  const std::vector<std::int64_t> all = outliers_;
  std::erase_if(outliers_, [&](std::int64_t marked) {
    return later(marked) && (std::ranges::binary_search(all, marked - 1) ||
                             std::ranges::binary_search(all, marked + 1));
  });
  const auto steered = [&](const Regime& regime) {
    return !regime.believed && later(regime.start.index);
  };
  regimes_.erase(std::remove_if(regimes_.begin() + 1, regimes_.end(), steered), regimes_.end());
}

const Timeline::Regime& Timeline::believed_regime() const {
  return *std::find_if(regimes_.rbegin(), regimes_.rend() - 1,
                       [](const Regime& regime) { return regime.believed; });
}

void Timeline::ReviseRegime(const Moment& start, Change cause) {
  if (regimes_.size() == 1) return;
  regimes_.back().start = start;
  regimes_.back().cause = cause;
}

void Timeline::StartAfresh(const Moment& start) {
  regimes_ = {{.start = start}};
  horizon_ = start.index;
}

std::int64_t Timeline::PlaceToRewindTo(std::int64_t index, std::int64_t floor, int confirm) const {
  floor = std::max(floor, horizon_ + (floor - history_.first()));
  std::int64_t place = std::max(index, floor);
  for (std::size_t i = regimes_.size() - 1; i > 0; --i) {
    const Regime& regime = regimes_[i];
    const std::int64_t alarm_end = std::max(regime.selected_end, regime.start.index + confirm);
    if (alarm_end <= place) break;
    if (regime.start.index < floor) return std::max(alarm_end, index);
    place = std::min(place, regime.start.index);
  }
  return place;
}

void Timeline::Rewind(std::int64_t index, Cursor& cursor) {
  cursor = CursorAt(index, cursor);
  history_.Truncate(index);
  const auto later = [&](std::int64_t marked) { return marked >= index; };
  std::erase_if(outliers_, later);
  std::erase_if(shocks_, later);
  while (regimes_.size() > 1 && later(regimes_.back().start.index)) regimes_.pop_back();
}

void Timeline::MergeRegimes() {
  regimes_.resize(1);
  regimes_.front().cause = Change::kLevel;
}

}  // namespace breakwatch
