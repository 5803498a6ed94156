#include "daemon/engine/outputs.h"

#include <algorithm>

#include "daemon/messages/convert.h"
#include "detectors/breaks/dating.h"

namespace breakwatch {
namespace {

v1::Event Header(v1::Kind kind, const SeriesLabel& label, const Moment& at) {
  v1::Event event;
  event.set_kind(kind);
  event.set_series(label.name);
  event.set_index(at.index);
  event.set_time(label.Time(at.stamp));
  return event;
}

bool Muted(const SeriesLabel& label, const Moment& moment) {
  const auto& periods = label.settings->mute;
  return std::any_of(periods.begin(), periods.end(), [&](const Period& period) {
    return period.Contains({label.calendar, moment.stamp});
  });
}

v1::Direction DirectionOf(double from, double to) {
  return to > from ? v1::DIRECTION_UP : v1::DIRECTION_DOWN;
}

std::string UnitOf(Change change, Transform transform) {
  const std::string percent = transform == Transform::kLog ? "percent_" : "";
  if (change == Change::kSlope) return percent + "per_observation";
  return change == Change::kVariance ? percent + "standard_deviation" : "value";
}

v1::Event Convert(const SeriesLabel& label, const ReadyEvent& ready) {
  v1::Event event = Header(v1::KIND_READY, label, ready.at);
  *event.mutable_model() = ToProto(ready.model, *label.settings, ready.false_alarm_every);
  event.set_message(ReadySentence(event, ready.duration_ignored));
  return event;
}

v1::Event Convert(const SeriesLabel& label, const BreakEvent& found, StepName step) {
  v1::Event event = Header(v1::KIND_BREAK, label, found.at);
  event.set_break_index(found.date.index);
  event.set_break_time(label.Time(found.date.stamp));
  v1::DateInterval& interval = *event.mutable_interval();
  interval.set_from_index(found.earliest.index);
  interval.set_from_time(label.Time(found.earliest.stamp));
  interval.set_to_index(found.latest.index);
  interval.set_to_time(label.Time(found.latest.stamp));
  interval.set_confidence(kDateConfidence);

  const Shift& shift = found.shift;
  event.set_change(ToProto(shift.change));
  event.set_direction(DirectionOf(shift.before, shift.after));
  event.set_before(shift.before);
  event.set_after(shift.after);
  event.set_unit(UnitOf(shift.change, label.settings->monitor.transform));
  for (std::size_t j = 0; j < shift.relation_before.size(); ++j) {
    v1::CoefficientChange& coefficient = *event.add_coefficients();
    coefficient.set_regressor(label.settings->regressors[j]);
    coefficient.set_before(shift.relation_before[j]);
    coefficient.set_after(shift.relation_after[j]);
  }
  for (const Reading& reading : found.detectors) *event.add_detectors() = ToProto(reading);
  if (found.returned_to) {
    event.set_returned_to_index(found.returned_to->index);
    event.set_returned_to_time(label.Time(found.returned_to->stamp));
  }
  event.set_message(BreakSentence(event, label.settings->monitor.transform, step));
  return event;
}

v1::Event Convert(const SeriesLabel& label, const OutlierEvent& outlier) {
  v1::Event event = Header(v1::KIND_OUTLIER, label, outlier.at);
  event.set_direction(DirectionOf(outlier.expected, outlier.value));
  event.set_value(outlier.value);
  event.set_expected(outlier.expected);
  if (std::isfinite(outlier.surprise)) event.set_standard_deviations(outlier.surprise);
  event.set_count(outlier.count);
  event.set_message(OutlierSentence(event, label.settings->monitor.transform));
  return event;
}

}  // namespace

void Emit(const SeriesLabel& label, StepName step, MonitorEvent event,
          std::vector<Output>& outputs) {
  // A break is muted by its date, not by when it was found: one that begins in a maintenance window
  // stays quiet however late it shows, and one from before the window is not lost to it.
  if (const auto* ready = std::get_if<ReadyEvent>(&event)) {
    outputs.emplace_back(Convert(label, *ready));
  } else if (const auto* found = std::get_if<BreakEvent>(&event)) {
    if (!Muted(label, found->date)) outputs.emplace_back(Convert(label, *found, step));
  } else if (const auto* outlier = std::get_if<OutlierEvent>(&event)) {
    if (!Muted(label, outlier->at)) outputs.emplace_back(Convert(label, *outlier));
  } else if (auto& request = std::get<ClassificationRequest>(event);
             !Muted(label, request.announced)) {
    outputs.emplace_back(ClassificationJob{label, step, std::move(request)});
  }
}

v1::Event StaleEvent(const SeriesLabel& label, const Moment& last, double seconds) {
  v1::Event event = Header(v1::KIND_STALE, label, last);
  event.set_silent_seconds(seconds);
  event.set_message(StaleSentence(event));
  return event;
}

v1::Event RunClassification(const ClassificationJob& job, std::optional<v1::Verdict> previous) {
  const SeriesLabel& label = job.label;
  const ClassificationRequest& request = job.request;
  const Sample& sample = request.sample;
  const ClassifierOptions& options = label.settings->classifier;
  const Transform transform = label.settings->monitor.transform;
  const Classification result = Classify(sample, options);
  if (!previous) {
    previous =
        ToProto(Classify(sample.Before(sample.RowOf(request.date.index)), {.level = options.level})
                    .verdict);
  }

  v1::Event event = Header(v1::KIND_CLASSIFICATION, label, request.at);
  event.set_break_index(request.announced.index);
  event.set_break_time(label.Time(request.announced.stamp));
  event.set_revised_index(request.date.index);
  event.set_revised_time(label.Time(request.date.stamp));
  event.set_change(ToProto(request.change));
  event.set_verdict(ToProto(result.verdict));
  event.set_previous_verdict(*previous);
  event.set_provisional(request.provisional);
  event.set_shocks(std::string(FateOfShocks(result.verdict)));
  if (result.cointegrated) event.set_cointegrated(*result.cointegrated);
  const RowNames rows{[&](std::size_t row) { return sample.indices[row]; },
                      [&](std::size_t row) { return label.Time(request.stamps[row]); }};
  for (const SegmentEstimate& segment : result.segments)
    *event.add_segments() = ToProto(segment, transform, rows);
  for (const TestResult& test : result.tests) *event.add_tests() = ToProto(test, rows);
  event.set_message(ClassificationSentence(event, result.reason, transform, job.step));
  return event;
}

}  // namespace breakwatch
