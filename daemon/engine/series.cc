#include "daemon/engine/series.h"

#include <fmt/format.h>

#include <algorithm>

#include "daemon/messages/convert.h"

namespace breakwatch {

void Counters::Count(Fate fate) {
  // In the order of Fate.
  ++*std::array{&accepted, &missing, &duplicates, &late, &rejected}[static_cast<std::size_t>(fate)];
}

Series::Series(std::string name, std::shared_ptr<const SeriesSettings> settings,
               const std::optional<Stamp>& first, std::vector<const RegressorFeed*> regressors,
               std::size_t join_window)
    : label_{std::move(name), first.value_or(Stamp()).calendar, std::move(settings)},
      unit_(UnitOf(first.value_or(Stamp()))),
      stamped_(first.has_value()),
      monitor_(std::shared_ptr<const MonitorOptions>(label_.settings, &label_.settings->monitor),
               unit_) {
  if (!regressors.empty()) join_ = std::make_unique<Join>(Join{std::move(regressors), join_window});
}

// Moves `latest_` to the observation if it is to be monitored.
Receipt Series::Admit(const Observation& observation) {
  const std::optional<Stamp>& stamp = observation.stamp;
  if (stamp && !(stamped_ && SameTicks(stamp->calendar, label_.calendar))) [[unlikely]] {
    return {Fate::kRejected, fmt::format("its time {} is {}, but the series began with {}",
                                         FormatStamp(*stamp), Describe(stamp->calendar),
                                         stamped_ ? Describe(label_.calendar) : "no time at all")};
  }
  // Among stamped observations one without a stamp goes straight after the latest.
  const std::int64_t ticks = stamp ? stamp->ticks : stamped_ ? latest_.value_or(0) : arrivals_++;
  if (!observation.value || std::isnan(*observation.value)) return {Fate::kMissing};
  if (const auto refusal = Monitor::Refusal(*observation.value, label_.settings->monitor.transform))
      [[unlikely]] {
    return {Fate::kRejected, fmt::format("{} ({})", *refusal, *observation.value)};
  }
  if (stamp && latest_ && ticks <= *latest_) {
    return {IsRepeat({ticks, *observation.value}) ? Fate::kDuplicate : Fate::kLate};
  }
  if (stamp && stamp->calendar == Calendar::kInstant) label_.calendar = Calendar::kInstant;
  latest_ = ticks;
  return {};
}

bool Series::IsRepeat(const History::Entry& entry) const {
  std::optional<History::Entry> known = monitor_.history().Find(entry.stamp);
  if (!known && join_) known = FindEntry(join_->waiting, entry.stamp);
  return known && known->value == entry.value;
}

Receipt Series::Take(const Observation& observation, Context& context) {
  Receipt receipt = Admit(observation);
  if (receipt.fate != Fate::kAccepted) {
    context.counters.Count(receipt.fate);
    return receipt;
  }
  heard_ = true;
  const History::Entry entry{latest().ticks, observation.value.value_or(0)};
  if (join_) {
    join_->waiting.push_back(entry);
    ++context.counters.waiting;
    Resume(context);
  } else {
    Observe(entry, {}, context);
  }
  return receipt;
}

void Series::Resume(Context& context) {
  auto& [regressors, window, waiting, row] = *join_;
  while (!waiting.empty()) {
    const History::Entry entry = waiting.front();
    const Stamp stamp{label_.calendar, entry.stamp};
    const auto settled = [&](const RegressorFeed* feed) { return feed->Settled(stamp); };
    if (waiting.size() <= window && !std::all_of(regressors.begin(), regressors.end(), settled)) {
      return;
    }
    waiting.pop_front();
    --context.counters.waiting;
    row.clear();
    for (const RegressorFeed* feed : regressors) {
      const std::optional<double> value = feed->At(stamp);
      if (value && !Monitor::Refusal(*value, Transform::kNone)) row.push_back(*value);
    }
    if (row.size() == regressors.size()) {
      Observe(entry, row, context);
    } else {
      ++context.counters.missing;
    }
  }
}

void Series::Observe(const History::Entry& entry, Values regressors, Context& context) {
  monitor_.Observe(entry.stamp, entry.value, regressors, context.scratch);
  ++context.counters.accepted;
  for (MonitorEvent& event : context.scratch) {
    Emit(label_, NameOfStep(monitor_.spacing().SecondsPerStep()), std::move(event),
         context.outputs);
  }
  context.scratch.clear();
}

void Series::CheckSilence(double now, std::vector<Output>& outputs) {
  const std::optional<double> patience = label_.settings->stale_after;
  if (heard_) {
    heard_ = stale_ = false;
    last_heard_ = now;
  } else if (patience && latest_ && !stale_ && now - last_heard_ >= *patience) {
    stale_ = true;
    const std::int64_t index = std::max<std::int64_t>(monitor_.history().end() - 1, 0);
    outputs.emplace_back(StaleEvent(label_, {index, *latest_}, *patience));
  }
}

v1::SeriesStatus Series::Status() const {
  const MonitorStatus monitor = monitor_.Status();
  v1::SeriesStatus status;
  status.set_series(label_.name);
  status.set_state(monitor.monitoring ? "monitoring" : "warming_up");
  status.set_observations(monitor.observations);
  status.set_waiting(join_ ? join_->waiting.size() : 0);
  status.set_breaks(monitor.breaks);
  if (monitor.observations > 0) {
    const History::Entry& last = monitor_.history()[monitor.observations - 1];
    status.set_last_time(label_.Time(last.stamp));
    status.set_last_value(last.value);
  }
  if (!monitor.monitoring) return status;

  *status.mutable_model() = ToProto(monitor.model, *label_.settings, monitor.false_alarm_every);
  const Transform transform = label_.settings->monitor.transform;
  v1::Regime& regime = *status.mutable_regime();
  regime.set_from_index(monitor.regime_start.index);
  regime.set_from_time(label_.Time(monitor.regime_start.stamp));
  regime.set_level(InUserUnits(monitor.level, Change::kLevel, transform));
  regime.set_slope(InUserUnits(monitor.slope, Change::kSlope, transform));
  regime.set_standard_deviation(InUserUnits(monitor.scale, Change::kVariance, transform));
  for (const Reading& reading : monitor.detectors) *status.add_detectors() = ToProto(reading);
  return status;
}

}  // namespace breakwatch
