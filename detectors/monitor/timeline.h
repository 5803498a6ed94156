#pragma once

#include <optional>
#include <vector>

#include "detectors/core/boxed.h"
#include "detectors/core/record.h"
#include "detectors/model/sample.h"
#include "detectors/monitor/modes.h"
#include "detectors/monitor/transform.h"

namespace breakwatch {

// An observation's place: its number in the series, from 0, and its stamp.
struct Moment {
  std::int64_t index = 0;
  std::int64_t stamp = 0;

  template <typename Archive>
  void Persist(Archive& archive) {
    archive(index, stamp);
    if constexpr (Archive::kReads) {
      ArchiveReader::Require(IsIndex(index));
    }
  }
};

// A series' history with all that the monitor has concluded about it: its spacing, which values
// were outliers, where regimes began, and how far it has been processed.
class Timeline {
 public:
  struct Regime {
    Moment start;
    std::int64_t selected_end = 0;  // See Segment.
    Change cause = Change::kLevel;
    bool believed = true;  // Otherwise it only steers the model, and is no break of the series.

    template <typename Archive>
    void Persist(Archive& archive) {
      Record(archive)(1, start)(2, selected_end)(3, cause)(4, believed);
      if constexpr (Archive::kReads) {
        ArchiveReader::Require(IsIndex(selected_end));
      }
    }
  };

  // A place from which to read on.
  struct Cursor {
    std::int64_t index = 0;  // Of the next observation.
    double time = 0;         // Of the one before it, in steps.

    template <typename Archive>
    void Persist(Archive& archive) {
      archive(index, time);
    }
  };

  Timeline(const MonitorOptions& options, TimeUnit unit, std::size_t capacity,
           std::int64_t first = 0);

  // `effect` is what the calendar expects to add to the value, on the working scale. Every reader
  // gets the value without it.
  void Append(History::Entry entry, Values regressors, float effect = 0) {
    if (history_.empty()) regimes_.front().start = {history_.end(), entry.stamp};
    history_.Append(entry, regressors);
    if (effect != 0 || !effects_.empty()) SetEffect(history_.end() - 1, effect);
  }
  double EffectAt(std::int64_t index) const {
    const std::int64_t place = index - first_effect_;
    return place >= 0 && place < std::ssize(effects_) ? effects_[place] : 0;
  }
  void SetEffect(std::int64_t index, float effect);
  void SetCapacity(std::size_t capacity) { history_.SetCapacity(capacity); }
  // Samples hold no more than the latest so many observations, or if it is 0, all that are kept.
  void SetWindow(std::size_t rows) { window_ = static_cast<std::int64_t>(rows); }

  // Returns the observation at the cursor, unless the transform hides it, and moves past it.
  std::optional<Point> Read(Cursor& cursor) const {
    const std::int64_t index = cursor.index;
    std::optional<double> value = ReadWorking(cursor);
    if (value && modes_ && modes_->IsOther(*value)) value = Folded(*value, index);
    if (!value) return std::nullopt;
    return Point{*value - EffectAt(index), cursor.time, history_.Regressors(index)};
  }
  // The same with its effect still on, and in whichever mode it is.
  std::optional<double> ReadWorking(Cursor& cursor) const {
    const std::int64_t index = cursor.index;
    const bool oldest = index == history_.first();
    if (oldest && transformer_.NeedsPrevious()) {
      ++cursor.index;
      return std::nullopt;
    }
    const History::Entry now = history_[index];
    const History::Entry before = history_[oldest ? index : index - 1];
    std::optional<double> value = ReadValue(cursor, now, before);
    if (!oldest && !transformer_.Plain(history_, index))
      value = transformer_.Apply(now, history_, index, spacing_);
    return value;
  }

  // The working value that this entry would have as the next, with its effect still on.
  std::optional<double> Peek(const History::Entry& next) const {
    return transformer_.Apply(next, history_, history_.end(), spacing_);
  }
  // The same, for a caller that has the cursor's entry and the one before it at hand. That is
  // enough only while NextIsPlain.
  std::optional<double> ReadValue(Cursor& cursor, const History::Entry& now,
                                  const History::Entry& before) const {
    const double steps = spacing_.Steps(before.stamp, now.stamp);
    ++cursor.index;
    cursor.time += steps;
    return transformer_.Apply(now, before, steps);
  }
  bool NextIsPlain() const { return !modes_ && transformer_.Plain(history_, history_.end()); }

  // Learns the spacing, and how the source makes its values, from the observations before `cursor`.
  // Models fitted earlier are out of date afterwards.
  void Relearn(Cursor& cursor);

  // The observations of the window before `cursor`.
  Sample Extract(const Cursor& cursor, bool only_believed = false) const {
    return ExtractFrom(StartOfWindow(cursor), cursor, only_believed);
  }
  // The same for all that are kept.
  Sample ExtractAll(const Cursor& cursor) const {
    return ExtractFrom(history_.first(), cursor, false);
  }

  // The cursor at a kept index, counted from a known one.
  Cursor CursorAt(std::int64_t index, Cursor known) const;

  // An outlier is left out of every fit. A shock that faded is still needed to explain its wake.
  void MarkOutlier(std::int64_t index);
  void MarkShock(std::int64_t index);

  // Outliers just before an alarm at `latest` were the start of its step, if they are nearer to
  // that value than to the old level. They are taken back in.
  void TakeBackForerunners(std::int64_t latest, double level);

  // Outliers that come often, or at even intervals, are how the series behaves. Takes them back in,
  // and returns whether there were any. `exact` says that the other values have no noise.
  bool AcceptRecurringOutliers(int season, bool exact);

  void BeginRegime(const Regime& regime);
  void ReviseRegime(const Moment& start, Change cause);
  void MergeRegimes();
  void Believe() { regimes_.back().believed = true; }

  // Begins a regime that was found without the model, in the place of any from about then on. The
  // values since then are no outliers.
  void ImposeRegime(const Regime& regime);

  // The values from `index` on read differently now. Drops their marks, and the regimes among them
  // that only steered the model.
  void Reconsider(std::int64_t index);

  // Makes one regime of all from `start` on, and leaves what came before out of every sample.
  void StartAfresh(const Moment& start);

  void Replace(std::int64_t index, double value, Values regressors) {
    history_.Replace(index, value, regressors);
  }

  // The place from which to read again so as to judge afresh the observations from `index` on. It
  // lies no earlier than `floor`, and never between a break and its alarm. `confirm` is the option.
  std::int64_t PlaceToRewindTo(std::int64_t index, std::int64_t floor, int confirm) const;

  // Drops the observations from `index` on, with all that was concluded from them.
  void Rewind(std::int64_t index, Cursor& cursor);

  // What Append and ReadValue use of the object lies from this address on.
  const void* hot_start() const { return history_.hot_start(); }

  Transform transform() const { return transformer_.transform; }
  // Whether it hides held values, and whether it folds modes.
  int manner() const { return (transformer_.hold > 1 ? 1 : 0) + (modes_ ? 2 : 0); }
  int smoothing() const { return transformer_.window; }
  TimeUnit unit() const { return transformer_.unit; }
  Moment MomentOf(std::int64_t index) const { return {index, history_[index].stamp}; }
  Moment Newest() const { return MomentOf(history_.end() - 1); }
  const Regime& regime() const { return regimes_.back(); }
  // The latest of those that are believed.
  const Regime& believed_regime() const;
  const History& history() const { return history_; }
  const Spacing& spacing() const { return spacing_; }

  template <typename Archive>
  void Persist(Archive& archive) {
    auto record = Record(archive);
    record(1, history_)(2, spacing_)(3, transformer_)(4, regimes_)(5, outliers_)(6, shocks_);
    record(7, horizon_)(8, window_)(9, first_effect_)(10, effects_)(11, modes_);
    if constexpr (Archive::kReads) {
      ArchiveReader::Require(Consistent());
    }
  }

 private:
  bool Consistent() const;
  void ForgetOldMarks();
  void LearnModes(std::int64_t end);
  std::optional<double> Folded(double value, std::int64_t index) const;
  std::int64_t StartOfWindow(const Cursor& cursor) const {
    return window_ > 0 ? std::max(history_.first(), cursor.index - window_) : history_.first();
  }
  Sample ExtractFrom(std::int64_t first, const Cursor& cursor, bool only_believed) const;
  double ExtractEvenRows(std::int64_t first, const Cursor& cursor, Sample& sample) const;
  double ExtractAnyRows(std::int64_t first, const Cursor& cursor, Sample& sample) const;

  std::vector<Regime> regimes_ = {{}};
  std::vector<std::int64_t> outliers_;  // Ascending.
  std::vector<std::int64_t> shocks_;
  std::int64_t horizon_ = 0;
  std::int64_t window_ = 0;
  History history_;
  Spacing spacing_;
  Transformer transformer_;
  Boxed<Modes> modes_;
  std::vector<float> effects_;  // Empty while all are 0.
  std::int64_t first_effect_ = 0;
};

}  // namespace breakwatch
