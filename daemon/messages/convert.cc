#include "daemon/messages/convert.h"

#include "detectors/monitor/transform.h"

namespace breakwatch {

// The messages list the library's values in the same order, after an unspecified one.
static_assert(v1::Change_MAX == NamesOf(Change{}).size());
static_assert(v1::Verdict_MAX == NamesOf(Verdict{}).size());

v1::Change ToProto(Change change) { return static_cast<v1::Change>(static_cast<int>(change) + 1); }

v1::Verdict ToProto(Verdict verdict) {
  return static_cast<v1::Verdict>(static_cast<int>(verdict) + 1);
}

std::optional<Verdict> FromProto(v1::Verdict verdict) {
  if (verdict == v1::VERDICT_UNSPECIFIED) return std::nullopt;
  return static_cast<Verdict>(verdict - 1);
}

v1::DetectorReading ToProto(const Reading& reading) {
  v1::DetectorReading message;
  message.set_name(std::string(reading.detector));
  message.set_statistic(reading.statistic);
  message.set_threshold(reading.threshold);
  message.set_alarmed(reading.Alarmed());
  return message;
}

v1::DateInterval ToProto(const Interval& interval, double confidence, const RowNames& rows) {
  v1::DateInterval message;
  message.set_from_index(rows.index(interval.first));
  message.set_from_time(rows.time(interval.first));
  message.set_to_index(rows.index(interval.last));
  message.set_to_time(rows.time(interval.last));
  message.set_confidence(confidence);
  return message;
}

v1::Coefficient ToProto(const RegimeFit::Term& term) {
  v1::Coefficient message;
  message.set_regressor(term.name);
  message.set_value(term.value);
  message.set_standard_error(term.standard_error);
  return message;
}

v1::TestResult ToProto(const TestResult& result, const RowNames& rows) {
  v1::TestResult message;
  message.set_test(result.test);
  message.set_statistic(result.statistic);
  if (result.p_value) message.set_p_value(*result.p_value);
  for (std::size_t i = 0; i < kLevels.size() && result.critical_values; ++i) {
    (*message.mutable_critical_values())[std::string(Name(kLevels[i]))] =
        (*result.critical_values)[i];
  }
  message.set_lags(result.lags);
  message.set_observations(result.observations);
  for (const std::size_t position : result.breaks) message.add_break_times(rows.time(position));
  message.set_conclusion(result.conclusion);
  for (const auto& [name, value] : result.details) (*message.mutable_details())[name] = value;
  for (const Interval& interval : result.intervals) {
    *message.add_intervals() = ToProto(interval, result.Detail("confidence"), rows);
  }
  for (const std::size_t position : result.outliers) message.add_outlier_times(rows.time(position));
  for (const TestResult& part : result.parts) *message.add_parts() = ToProto(part, rows);
  for (std::size_t row = 0; row < result.trend.size(); ++row) message.add_times(rows.time(row));
  message.mutable_trend()->Add(result.trend.begin(), result.trend.end());
  message.mutable_cycle()->Add(result.cycle.begin(), result.cycle.end());
  for (const Interval& episode : result.episodes)
    *message.add_episodes() = ToProto(episode, 1 - Probability(Level::kFivePercent), rows);
  for (const RegimeFit& fit : result.regimes) {
    v1::RegimeFit& regime = *message.add_regimes();
    regime.set_from_time(rows.time(fit.rows.first));
    regime.set_to_time(rows.time(fit.rows.last));
    regime.set_observations(fit.rows.last - fit.rows.first + 1);
    for (const RegimeFit::Term& term : fit.terms) *regime.add_coefficients() = ToProto(term);
    regime.set_standard_deviation(fit.scale);
    if (fit.hac_lags) regime.set_hac_lags(*fit.hac_lags);
  }
  return message;
}

v1::Model ToProto(const ModelSpec& spec, const SeriesSettings& settings, double false_alarm_every) {
  v1::Model message;
  message.set_form(std::string(Name(spec.form)));
  message.set_lags(spec.lags);
  message.set_season(spec.season);
  message.set_clustered_volatility(spec.clustered);
  message.set_transform(std::string(Name(settings.monitor.transform)));
  for (const std::string& name : settings.regressors) message.add_regressors(name);
  message.set_false_alarm_every(false_alarm_every);
  return message;
}

v1::Segment ToProto(const SegmentEstimate& segment, Transform transform, const RowNames& rows) {
  v1::Segment message;
  message.set_from_index(rows.index(segment.start));
  message.set_from_time(rows.time(segment.start));
  message.set_to_index(rows.index(segment.end - 1));
  message.set_to_time(rows.time(segment.end - 1));
  message.set_level(InUserUnits(segment.level, Change::kLevel, transform));
  message.set_slope(InUserUnits(segment.slope, Change::kSlope, transform));
  message.set_standard_deviation(InUserUnits(segment.scale, Change::kVariance, transform));
  return message;
}

v1::HalfLife ToProto(const HalfLife& half_life) {
  v1::HalfLife message;
  if (std::isfinite(half_life.estimate)) message.set_estimate(half_life.estimate);
  if (std::isfinite(half_life.low)) message.set_low(half_life.low);
  if (std::isfinite(half_life.high)) message.set_high(half_life.high);
  return message;
}

v1::Prediction ToProto(const Prediction& prediction, Transform transform, Calendar calendar) {
  v1::Prediction message;
  message.set_steps(prediction.steps);
  message.set_time(FormatStamp({calendar, prediction.stamp}));
  message.set_value(InUserUnits(prediction.value, Change::kLevel, transform));
  message.set_low(InUserUnits(prediction.low, Change::kLevel, transform));
  message.set_high(InUserUnits(prediction.high, Change::kLevel, transform));
  return message;
}

}  // namespace breakwatch
