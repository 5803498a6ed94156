#pragma once

#include <cmath>
#include <string>

#include "breakwatch/v1/event.pb.h"
#include "config/settings.h"
#include "detectors/classify/classifier.h"

// The `message` of each kind of event, worded from the event's other fields.

namespace breakwatch {

// "year", "month" and so on; "observation" if the step has no name.
struct StepName {
  std::string_view word = "observation";
};
StepName NameOfStep(std::optional<double> seconds);

// What the figures are of: a logarithm is undone in them, but a difference or rate is not.
std::string Monitored(const std::string& series, Transform transform);

std::string ReadySentence(const v1::Event& event, bool duration_ignored);
// `scale` is the standard deviation of the series' shocks, on the working scale.
std::string BreakSentence(const v1::Event& event, Transform transform, StepName step, double scale);
std::string OutlierSentence(const v1::Event& event, Transform transform, double scale);
std::string StaleSentence(const v1::Event& event);

// `regressor` is the series that was revised, if it is not the event's own.
std::string RevisionSentence(const v1::Event& event, std::string_view regressor);

// `reason` is the classifier's.
std::string ClassificationSentence(const v1::Event& event, const Classification& result,
                                   Transform transform, StepName step);

// What a verdict means for forecasts, without the full stop.
std::string VerdictClause(const std::string& name, const Classification& result,
                          const v1::Segment& current, Transform transform, StepName step,
                          bool curved = false);
std::string RelationClause(const std::string& name, bool cointegrated);

// "a trend with 2 lags and a season of 12".
std::string ModelPhrase(const v1::Model& model);

// With about three significant digits, or as many more as it takes to tell it from `other`, and to
// reach the first digit of `noise`.
std::string Figure(double value, double other = 0, double noise = HUGE_VAL);

// A standard deviation on the working scale, in the series' own units near `level`.
double NoiseAt(double level, double scale, Transform transform);

// A regime's level. Under the log transform its standard deviation is in percent.
std::string LevelFigure(double level, double standard_deviation, Transform transform);

// "3.2 (1.9 to 6.0), in observations", or "" if there is none.
std::string HalfLifePhrase(const v1::HalfLife& life);

// "2009-Q1: 845 (620 to 1070)".
std::string PredictionPhrase(const v1::Prediction& prediction);

}  // namespace breakwatch
