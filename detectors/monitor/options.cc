#include "detectors/monitor/options.h"

#include <set>
#include <sstream>

namespace breakwatch {
namespace {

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

void Validate(const MonitorOptions& options) {
  constexpr double kLongestSample = 1e6;
  RequireRange("false_alarm_every", options.false_alarm_every, kShortestRunLength,
               kLongestRunLength);
  if (options.false_alarm_seconds && !(*options.false_alarm_seconds > 0)) {
    throw OptionError("false_alarm_every", "must be longer than zero");
  }
  RequireRange("accept_after", options.accept_after, 1, kLongestRunLength);
  if (options.accept_after_seconds && !(*options.accept_after_seconds > 0)) {
    throw OptionError("accept_after", "must be longer than zero");
  }
  RequireRange("warmup", options.warmup, 15, kLongestSample);
  RequireRange("history", options.history, 30, kLongestSample);
  if (options.confirm != 0) RequireRange("confirm", options.confirm, 2, kLongestConfirm);
  RequireRange("lags", options.lags, 0, kMaxLags);
  if (options.season != 0) RequireRange("season", options.season, 2, 100000);
  RequireRange("regressors", options.regressors, 0, kMaxRegressors);
  RequireRange("min_change", options.min_change, 0, 1e150);
  RequireRange("min_change", options.min_change_percent, 0, 1e150);
  Validate(options.detectors);
}

}  // namespace breakwatch
