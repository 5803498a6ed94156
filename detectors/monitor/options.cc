#include "detectors/monitor/options.h"

#include <algorithm>
#include <cmath>
#include <set>
#include <sstream>

namespace breakwatch {
namespace {

constexpr double kShortestHistory = 30;
constexpr double kLongestSample = 1e6;
constexpr double kLongestWait = 240;  // A change must still begin within Recent::kLength.

void RequireRange(const std::string& field, std::optional<double> value, double least,
                  double most) {
  if (!value || (*value >= least && *value <= most)) return;
  std::ostringstream rule;
  rule.precision(12);
  rule << "must be from " << least << " to " << most << ", not " << *value;
  throw OptionError(field, rule.str());
}

void RequireTabulated(const std::string& field, double value, std::span<const double> table) {
  if (std::ranges::count(table, value) > 0) return;
  std::ostringstream rule;
  rule << "must be " << table.front();
  for (const double& entry : table.subspan(1))
    rule << (&entry == &table.back() ? " or " : ", ") << entry;
  throw OptionError(field, rule.str() + ": no other is tabulated");
}

void Validate(const DetectorOptions& options) {
  if (options.enabled.empty()) throw OptionError("detectors", "must name at least one detector");
  if (std::set(options.enabled.begin(), options.enabled.end()).size() < options.enabled.size()) {
    throw OptionError("detectors", "names a detector twice");
  }
  std::map<std::string, double> unknown = options.others;
  ForEachDetector([&](Detector detector, auto /*type*/) {
    for (const Parameter& parameter : ParametersOf(detector)) {
      const std::string field = (std::string(Name(detector)) += '.') += parameter.name;
      const std::optional<double> value = ValueOf(options, Name(detector), parameter);
      if (parameter.field.index() == 0) unknown.erase(field);
      if (parameter.tabulated.empty()) {
        RequireRange(field, value, parameter.least, parameter.most);
      } else {
        RequireTabulated(field, value.value_or(0), parameter.tabulated);
      }
    }
  });
  if (!unknown.empty()) throw OptionError(unknown.begin()->first, "is no setting of any detector");
}

}  // namespace

MonitorOptions InObservations(MonitorOptions options, double seconds) {
  const auto count = [&](int& field, std::optional<double> duration, double least, double most) {
    if (duration)
      field = static_cast<int>(std::round(std::clamp(*duration / seconds, least, most)));
  };
  count(options.warmup, options.warmup_seconds, kShortestWarmup, kLongestSample);
  count(options.history, options.history_seconds, kShortestHistory, kLongestSample);
  count(options.confirm, options.confirm_seconds, 2, kLongestWait);
  return options;
}

void Validate(const MonitorOptions& options) {
  for (const auto& [field, duration] :
       {std::pair("false_alarm_every", options.false_alarm_seconds),
        std::pair("accept_after", options.accept_after_seconds),
        std::pair("warmup", options.warmup_seconds), std::pair("history", options.history_seconds),
        std::pair("confirm", options.confirm_seconds)}) {
    if (duration && !(*duration > 0)) throw OptionError(field, "must be longer than zero");
  }
  if (!std::ranges::is_sorted(options.holidays)) throw OptionError("holidays", "must ascend");
  RequireRange("false_alarm_every", options.false_alarm_every, kShortestRunLength,
               kLongestRunLength);
  RequireRange("accept_after", options.accept_after, 1, kLongestRunLength);
  RequireRange("warmup", options.warmup, kShortestWarmup, kLongestSample);
  RequireRange("history", options.history, kShortestHistory, kLongestSample);
  if (options.confirm != 0) RequireRange("confirm", options.confirm, 2, kLongestConfirm);
  RequireRange("lags", options.lags, 0, kMaxLags);
  if (options.season != 0) RequireRange("season", options.season, 2, 100000);
  RequireRange("regressors", options.regressors, 0, kMaxRegressors);
  RequireRange("min_change", options.min_change, 0, 1e150);
  RequireRange("min_change", options.min_change_percent, 0, 1e150);
  Validate(options.detectors);
}

}  // namespace breakwatch
