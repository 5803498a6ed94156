#pragma once

#include <array>
#include <optional>
#include <stdexcept>
#include <string>
#include <string_view>

#include "detectors/core/record.h"
#include "detectors/core/time_zone.h"
#include "detectors/model/spec.h"
#include "detectors/sequential/detector_options.h"

namespace breakwatch {

// kDifference is the increase per step and kRate that per second, or per unit of other stamps. Both
// skip the step in which a counter is reset. The rest are in growth.h; all but the second
// difference are in percent.
enum class Transform {
  kNone,
  kLog,
  kDifference,
  kRate,
  kGrowth,
  kAnnualisedGrowth,
  kYearOnYear,
  kLogGrowth,
  kGrowthChange,
  kLogGrowthChange,
  kSecondDifference,
};
constexpr auto NamesOf(Transform /*tag*/) {
  return std::to_array<std::string_view>(
      {"none", "log", "difference", "rate", "growth", "annualised_growth", "year_on_year",
       "log_growth", "growth_change", "log_growth_change", "second_difference"});
}
// Whether it compares a value with earlier ones that it finds by their stamps.
constexpr bool ByStamps(Transform transform) { return transform >= Transform::kGrowth; }

// Which moves are told.
enum class Direction { kBoth, kUp, kDown };
constexpr auto NamesOf(Direction /*tag*/) {
  return std::to_array<std::string_view>({"both", "up", "down"});
}

inline constexpr double kShortestRunLength = 100;
inline constexpr double kLongestRunLength = 1e9;
inline constexpr int kLongestConfirm = 15;
inline constexpr int kShortestWarmup = 15;

struct MonitorOptions {
  // Mean observations between false incidents, for all detectors together.
  double false_alarm_every = 10000;
  // The same as a duration. It takes precedence where the stamps are times.
  std::optional<double> false_alarm_seconds;

  int warmup = 30;    // Observations before monitoring starts; two cycles of a given season.
  int history = 512;  // Observations kept; at least two warm-ups and five seasonal cycles are.
  // A wild value is a break once this many in a row have stayed away. With 0 the wait depends on
  // how well the series obeys its model.
  int confirm = 0;

  Transform transform = Transform::kNone;
  // Each is chosen from the data if absent. A season of 0 is none.
  std::optional<Form> model;
  std::optional<int> lags;
  std::optional<int> season;

  int regressors = 0;  // How many come with each observation.

  // Smaller changes are learnt but not announced. In the series' units, or percent under kLog.
  double min_change = 0;

  DetectorOptions detectors;

  // Like min_change, in percent of the level before. A break must pass both.
  double min_change_percent = 0;

  TimeZone timezone;  // Of the days and weeks, where the stamps are microseconds.

  Direction direction = Direction::kBoth;

  // An incident that has been open for so many observations closes as the new normal.
  double accept_after = 200;
  // The same as a duration. It takes precedence where the stamps are times.
  std::optional<double> accept_after_seconds;

  // The same as `warmup`, `history` and `confirm`, as durations. They take precedence where the
  // stamps are times. A duration may make `confirm` longer than kLongestConfirm.
  std::optional<double> warmup_seconds;
  std::optional<double> history_seconds;
  std::optional<double> confirm_seconds;

  // Days that are expected to be like a Sunday, counted from 1970 on the clock of `timezone`. They
  // must ascend.
  std::vector<std::int32_t> holidays;

  bool operator==(const MonitorOptions&) const = default;

  template <typename Archive>
  void Persist(Archive& archive) {
    auto record = Record(archive);
    record(1, false_alarm_every)(2, false_alarm_seconds)(3, warmup)(4, history)(5, confirm);
    record(6, transform)(7, model)(8, lags)(9, season)(10, regressors)(11, min_change);
    record(12, detectors)(13, min_change_percent)(14, timezone)(15, direction);
    record(16, accept_after)(17, accept_after_seconds)(18, warmup_seconds)(19, history_seconds);
    record(20, confirm_seconds)(21, holidays);
  }
};

// An option is out of range. `field` is its name as a setting, such as "page.shift".
class OptionError : public std::invalid_argument {
 public:
  OptionError(std::string field, const std::string& rule)
      : std::invalid_argument(field + " " + rule), field_(std::move(field)) {}
  const std::string& field() const { return field_; }

 private:
  std::string field_;
};

// Whether `warmup`, `history` or `confirm` is a duration, and the options with those in
// observations, for a series that has one every so many seconds.
inline bool HasDurations(const MonitorOptions& options) {
  return options.warmup_seconds || options.history_seconds || options.confirm_seconds;
}
MonitorOptions InObservations(MonitorOptions options, double seconds);

// Throws OptionError.
void Validate(const MonitorOptions& options);

}  // namespace breakwatch
