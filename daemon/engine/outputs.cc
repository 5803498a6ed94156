#include "daemon/engine/outputs.h"

#include <algorithm>

#include "daemon/messages/convert.h"
#include "daemon/messages/labels.h"
#include "detectors/breaks/dating.h"
#include "detectors/model/relation.h"

namespace breakwatch {
namespace {

v1::Event Header(v1::Kind kind, const SeriesLabel& label, const Moment& at) {
  v1::Event event;
  event.set_kind(kind);
  event.set_series(label.name);
  event.set_index(at.index);
  event.set_time(label.Time(at.stamp));
  AddLabels(event, label.settings->labels, label.settings->runbook);
  return event;
}

v1::Direction DirectionOf(double from, double to) {
  return to > from ? v1::DIRECTION_UP : v1::DIRECTION_DOWN;
}

std::string UnitOf(Change change, Transform transform) {
  const std::string percent = transform == Transform::kLog ? "percent_" : "";
  if (change == Change::kSlope) return percent + "per_observation";
  return change == Change::kVariance ? percent + "standard_deviation" : "value";
}

v1::DateInterval IntervalOf(const SeriesLabel& label, const DateBounds& bounds) {
  v1::DateInterval interval;
  interval.set_from_index(bounds.earliest.index);
  interval.set_from_time(label.Time(bounds.earliest.stamp));
  interval.set_to_index(bounds.latest.index);
  interval.set_to_time(label.Time(bounds.latest.stamp));
  interval.set_confidence(kDateConfidence);
  return interval;
}

// What a classification and a status both say, in fields of the same names.
template <typename Message>
void Describe(const SeriesLabel& label, const ClassificationRequest& request,
              const Classification& result, Message& message) {
  const Transform transform = label.settings->monitor.transform;
  message.set_verdict(ToProto(result.verdict));
  message.set_shocks(std::string(FateOfShocks(result.verdict)));
  if (result.half_life) *message.mutable_half_life() = ToProto(*result.half_life);
  for (const Prediction& prediction : result.forecast)
    *message.add_forecast() = ToProto(prediction, transform, label.calendar);
  const RowNames rows{[&](std::size_t row) { return request.sample.indices[row]; },
                      [&](std::size_t row) { return label.Time(request.stamps[row]); }};
  for (const SegmentEstimate& segment : result.segments) {
    v1::Segment& shown = *message.add_segments() = ToProto(segment, transform, rows);
    if (request.sample.width != label.settings->regressors.size() || request.sample.width == 0)
      continue;
    // Levels that keep to no relation would give a spurious one.
    const Form form = result.cointegrated.value_or(true) ? Form::kLevel : Form::kDifference;
    const std::vector<Coefficient> relation =
        RelationOf(request.sample.Before(segment.end).From(segment.start), 0, form);
    for (std::size_t j = 0; j < relation.size(); ++j) {
      if (relation[j].standard_error == 0) continue;
      v1::Coefficient& coefficient = *shown.add_coefficients();
      coefficient.set_regressor(label.settings->regressors[j]);
      coefficient.set_value(relation[j].value);
      coefficient.set_standard_error(relation[j].standard_error);
    }
  }
  for (const TestResult& test : result.tests) *message.add_tests() = ToProto(test, rows);
}

}  // namespace

// A job that threw would be there again after every restart.
Classification AssessSafely(const Sample& sample, const Outlook& outlook,
                            const ClassifierOptions& options, std::optional<Verdict> held) {
  try {
    return Assess(sample, outlook, options, held);
  } catch (const std::bad_alloc&) {
    throw;
  } catch (const std::exception& error) {
    return {.reason = std::string("the tests failed: ") + error.what()};
  }
}

bool Muted(const SeriesLabel& label, const Moment& moment) {
  const auto& periods = label.settings->mute;
  return std::any_of(periods.begin(), periods.end(), [&](const Period& period) {
    return period.Contains({label.calendar, moment.stamp});
  });
}

v1::Event ToEvent(const SeriesLabel& label, const ReadyEvent& ready) {
  v1::Event event = Header(v1::KIND_READY, label, ready.at);
  *event.mutable_model() = ToProto(ready.model, *label.settings, ready.false_alarm_every);
  event.set_message(ReadySentence(event, ready.duration_ignored));
  return event;
}

v1::Event ToEvent(const SeriesLabel& label, const BreakEvent& found, StepName step, double scale) {
  v1::Event event = Header(v1::KIND_BREAK, label, found.at);
  event.set_break_index(found.date.index);
  event.set_break_time(label.Time(found.date.stamp));
  *event.mutable_interval() = IntervalOf(label, {found.earliest, found.latest});
  if (found.due_to_revision) event.set_due_to_revision(true);

  const Shift& shift = found.shift;
  event.set_change(ToProto(shift.change));
  event.set_direction(shift.Up() ? v1::DIRECTION_UP : v1::DIRECTION_DOWN);
  event.set_before(shift.before);
  event.set_after(shift.after);
  if (const std::optional<double> percent = shift.Percent()) event.set_change_percent(*percent);
  if (shift.cycle) event.set_cycle_ratio(*shift.cycle);
  event.set_unit(UnitOf(shift.change, label.settings->monitor.transform));
  for (std::size_t j = 0; j < shift.relation_before.size(); ++j) {
    v1::CoefficientChange& coefficient = *event.add_coefficients();
    coefficient.set_regressor(label.settings->regressors[j]);
    coefficient.set_before(shift.relation_before[j]);
    coefficient.set_after(shift.relation_after[j]);
    if (shift.errors_before[j] > 0) coefficient.set_before_standard_error(shift.errors_before[j]);
    if (shift.errors_after[j] > 0) coefficient.set_after_standard_error(shift.errors_after[j]);
    coefficient.set_moved(shift.moved == j);
  }
  for (const Reading& reading : found.detectors) *event.add_detectors() = ToProto(reading);
  if (found.returned_to) {
    event.set_returned_to_index(found.returned_to->index);
    event.set_returned_to_time(label.Time(found.returned_to->stamp));
  }
  event.set_message(BreakSentence(event, label.settings->monitor.transform, step, scale));
  return event;
}

v1::Event ToEvent(const SeriesLabel& label, const OutlierEvent& outlier, double scale) {
  v1::Event event = Header(v1::KIND_OUTLIER, label, outlier.at);
  event.set_direction(DirectionOf(outlier.expected, outlier.value));
  event.set_value(outlier.value);
  event.set_expected(outlier.expected);
  if (std::isfinite(outlier.surprise)) event.set_standard_deviations(outlier.surprise);
  event.set_count(outlier.count);
  event.set_message(OutlierSentence(event, label.settings->monitor.transform, scale));
  return event;
}

v1::Event StaleEvent(const SeriesLabel& label, const Moment& last, double seconds) {
  v1::Event event = Header(v1::KIND_STALE, label, last);
  event.set_silent_seconds(seconds);
  event.set_message(StaleSentence(event));
  return event;
}

v1::Event RevisionEvent(const SeriesLabel& label, const Moment& at,
                        const std::vector<RevisedValue>& values, std::string_view regressor,
                        const std::vector<Announcement>& withdrawn) {
  constexpr std::size_t kMostListed = 100;
  v1::Event event = Header(v1::KIND_REVISION, label, at);
  event.set_count(values.size());
  for (const RevisedValue& value : std::span(values).last(std::min(values.size(), kMostListed))) {
    v1::RevisedValue& listed = *event.add_revised_values();
    listed.set_index(value.at.index);
    listed.set_time(label.Time(value.at.stamp));
    listed.set_before(value.before);
    listed.set_after(value.after);
  }
  for (const Announcement& made : withdrawn) {
    v1::WithdrawnBreak& listed = *event.add_withdrawn();
    listed.set_break_index(made.date.index);
    listed.set_break_time(label.Time(made.date.stamp));
    listed.set_change(ToProto(made.change));
  }
  event.set_message(RevisionSentence(event, regressor));
  return event;
}

void AddPresent(const SeriesLabel& label, const Monitor& monitor, v1::SeriesStatus& status) {
  const std::optional<ClassificationRequest> present = monitor.Present();
  if (!present || monitor.options().transform != label.settings->monitor.transform) return;
  const Classification result =
      AssessSafely(present->sample, present->outlook, {.level = label.settings->classifier.level},
                   present->provisional ? FromProto(status.verdict()) : std::nullopt);
  Describe(label, *present, result, status);
  status.set_verdict_time(status.last_time());

  const Transform transform = monitor.options().transform;
  v1::Event told = Header(v1::KIND_CLASSIFICATION, label, present->at);
  *told.mutable_segments() = status.segments();
  told.set_provisional(present->provisional);
  if (result.cointegrated) told.set_cointegrated(*result.cointegrated);
  status.set_message(ClassificationSentence(told, result, transform,
                                            NameOfStep(monitor.spacing().SecondsPerStep())));
  if (result.segments.empty()) return;
  const SegmentEstimate& current = result.segments.back();
  const v1::Segment& shown = *status.segments().rbegin();
  v1::Regime& regime = *status.mutable_regime();
  regime.set_level(
      InUserUnits(current.last + current.slope * present->outlook.lag, Change::kLevel, transform));
  regime.set_slope(shown.slope());
  regime.set_standard_deviation(shown.standard_deviation());
}

v1::Event RunClassification(const ClassificationJob& job, std::optional<v1::Verdict> previous) {
  const SeriesLabel& label = job.label;
  const ClassificationRequest request = job.request.Unpacked();
  const Sample& sample = request.sample;
  const ClassifierOptions& options = label.settings->classifier;
  const Transform transform = label.settings->monitor.transform;
  if (!request.follows_break) {
    previous = ToProto(job.held);
  } else if (job.first || !previous) {
    previous = ToProto(
        AssessSafely(sample.Before(sample.RowOf(request.date.index)), {}, {.level = options.level})
            .verdict);
  }
  const Classification result = AssessSafely(
      sample, request.outlook, options, request.provisional ? FromProto(*previous) : std::nullopt);

  v1::Event event = Header(v1::KIND_CLASSIFICATION, label, request.at);
  if (job.learnt) event.set_learnt(true);
  if (job.incident_id) event.set_incident_id(*job.incident_id);
  event.set_break_index(request.announced.index);
  event.set_break_time(label.Time(request.announced.stamp));
  event.set_revised_index(request.date.index);
  event.set_revised_time(label.Time(request.date.stamp));
  if (request.follows_break) event.set_change(ToProto(request.change));
  if (request.bounds) *event.mutable_interval() = IntervalOf(label, *request.bounds);
  if (request.change_percent) event.set_change_percent(*request.change_percent);
  event.set_previous_verdict(*previous);
  event.set_provisional(request.provisional);
  if (result.cointegrated) event.set_cointegrated(*result.cointegrated);
  Describe(label, request, result, event);
  event.set_message(
      ClassificationSentence(event, result, transform, NameOfStep(job.seconds_per_step)));
  return event;
}

}  // namespace breakwatch
