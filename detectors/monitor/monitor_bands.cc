// The part of Monitor that shows an observation beside what was expected of it.

#include <algorithm>

#include "detectors/core/values.h"
#include "detectors/monitor/monitor.h"

namespace breakwatch {

std::optional<Band> Monitor::LatestBand() const {
  if (!tracker_.monitoring() || judged_.rarity == 0) return std::nullopt;
  const Scene now = Now();
  double expected = now.value - judged_.error;
  double deviation = scale();
  if (const Departure* open = incidents_.Oldest()) {
    if (open->incident.what == Change::kVariance) {
      deviation = open->before;
    } else {
      expected = open->ExpectedValue(now);
    }
  }
  const double reach = Band::kDeviations * deviation * now.recent()[now.index()].spread;
  const auto shown = [&](double x) { return InUserUnits(x, Change::kLevel, options_->transform); };
  Band band{shown(now.value), shown(expected), shown(expected - reach), shown(expected + reach),
            judged_.rarity};
  for (const Incident& open : incidents_.Open()) band.rarity = std::max(band.rarity, open.rarity);
  return band;
}

std::optional<Judgement> Monitor::LatestJudgement() const {
  if (!tracker_.monitoring() || judged_.rarity == 0) return std::nullopt;
  const Recent& recent = channels_->recent();
  const Measure level = recent[recent.end() - 1];
  const double unit = scale() * level.spread + RoundingNoise(std::abs(level.level));
  Judgement judgement{expectation_.value(), judged_.error, judged_.error / unit, level,
                      judged_.rarity,       judged_.reread};
  if (incidents_.quiet()) [[likely]] {
    return judgement;
  }
  const Scene now = Now();
  judgement.value = now.value;
  const Boxed<Departure>& passing = incidents_.passing();
  if (passing && passing->recovery) {
    judgement.rarity = 1;
    judgement.shock = 0;
  }
  const Departure* open = passing && !passing->recovery ? &*passing : incidents_.Oldest();
  if (open != nullptr && open->incident.what == Change::kLevel)
    judgement.error = now.value - open->ExpectedValue(now);
  return judgement;
}

// Bands are not kept, so a second monitor watches the history with its cycle off.
std::vector<std::optional<Band>> Monitor::PastBands() const {
  std::vector<std::optional<Band>> bands(history().size());
  if (!tracker_.monitoring()) return bands;
  const Timeline& timeline = tracker_.timeline();
  const Values season = tracker_.model().profile();
  const bool logged = options_->transform == Transform::kLog;
  MonitorOptions options;
  options.warmup = kShortestWarmup;
  options.false_alarm_every = tracker_.false_alarm_every();
  options.accept_after = options_->accept_after;
  options.model = tracker_.model().spec().form;
  options.season = 0;
  options.regressors = options_->regressors;
  Monitor second(options);
  News unused;
  for (Timeline::Cursor cursor = timeline.CursorAt(history().first(), tracker_.cursor());
       cursor.index < history().end();) {
    const std::int64_t index = cursor.index;
    Timeline::Cursor whole = cursor;
    const std::optional<double> value = timeline.ReadWorking(whole);
    const std::optional<Point> point = timeline.Read(cursor);
    if (!point || !value) continue;
    const double level =
        point->value - (season.empty() ? 0 : season[PhaseOf(point->time, season.size())]);
    if (Refusal(level, Transform::kNone)) continue;
    second.Observe(second.history().end(), level, point->regressors, unused);
    unused.clear();
    const std::optional<Band> band = second.LatestBand();
    if (!band) continue;
    const CalendarModel& calendar = expectation_.calendar();
    const double spread =
        calendar.empty()
            ? 1
            : calendar.At(options_->timezone.Clock(history()[index].stamp), options_->holidays)
                  .spread;
    const double expected = band->expected + (*value - level);
    const double reach = (band->upper - band->expected) * spread;
    const auto shown = [&](double x) { return logged ? std::exp(x) : x; };
    bands[index - history().first()] = Band{shown(*value), shown(expected), shown(expected - reach),
                                            shown(expected + reach), band->rarity};
  }
  return bands;
}

}  // namespace breakwatch
