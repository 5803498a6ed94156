#include "detectors/monitor/options.h"

#include <set>
#include <sstream>

namespace breakwatch {
namespace {

void RequireRange(const char* field, std::optional<double> value, double least, double most) {
  if (!value || (*value >= least && *value <= most)) return;
  std::ostringstream rule;
  rule.precision(12);
  rule << "must be from " << least << " to " << most << ", not " << *value;
  throw OptionError(field, rule.str());
}

void Validate(const DetectorOptions& options) {
  if (options.enabled.empty()) throw OptionError("detectors", "must name at least one detector");
  if (std::set(options.enabled.begin(), options.enabled.end()).size() < options.enabled.size()) {
    throw OptionError("detectors", "names a detector twice");
  }
  constexpr double kLeastThreshold = 0.1;
  constexpr double kMostThreshold = 400;
  RequireRange("page.shift", options.page_shift, 0.1, 4);
  RequireRange("page.threshold", options.page_threshold, kLeastThreshold, kMostThreshold);
  RequireRange("shiryaev_roberts.shift", options.shiryaev_roberts_shift, 0.1, 4);
  RequireRange("shiryaev_roberts.threshold", options.shiryaev_roberts_threshold, kLeastThreshold,
               kMostThreshold);
  RequireRange("mosum.window", options.mosum_window, 1, 1000);
  RequireRange("mosum.threshold", options.mosum_threshold, kLeastThreshold, kMostThreshold);
  RequireRange("cusum.span", options.cusum_span, 10, 1e6);
  RequireRange("cusum.threshold", options.cusum_threshold, kLeastThreshold, kMostThreshold);
  RequireRange("variance.ratio", options.variance_ratio, 1.1, 5);
  RequireRange("variance.threshold", options.variance_threshold, kLeastThreshold, kMostThreshold);
  RequireRange("ols_cusum.level", options.ols_cusum_level, 1e-6, 0.5);
  if (options.ols_mosum_level != 0.05 && options.ols_mosum_level != 0.01) {
    throw OptionError("ols_mosum.level", "must be 0.05 or 0.01: no other is tabulated");
  }
  const double window = options.ols_mosum_window;
  if (window != 0.25 && window != 0.5 && window != 1) {
    throw OptionError("ols_mosum.window", "must be 0.25, 0.5 or 1: no other is tabulated");
  }
}

}  // namespace

void Validate(const MonitorOptions& options) {
  constexpr double kLongestSample = 1e6;
  RequireRange("false_alarm_every", options.false_alarm_every, kShortestRunLength,
               kLongestRunLength);
  if (options.false_alarm_seconds && !(*options.false_alarm_seconds > 0)) {
    throw OptionError("false_alarm_every", "must be longer than zero");
  }
  RequireRange("warmup", options.warmup, 15, kLongestSample);
  RequireRange("history", options.history, 30, kLongestSample);
  RequireRange("confirm", options.confirm, 2, 15);
  RequireRange("lags", options.lags, 0, kMaxLags);
  if (options.season != 0) RequireRange("season", options.season, 2, 100000);
  RequireRange("regressors", options.regressors, 0, kMaxRegressors);
  RequireRange("min_change", options.min_change, 0, 1e150);
  Validate(options.detectors);
}

}  // namespace breakwatch
