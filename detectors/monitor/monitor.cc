#include "detectors/monitor/monitor.h"

#include <algorithm>
#include <string>

#include "detectors/format1/format1.h"
#include "detectors/monitor/snapshot.h"

namespace breakwatch {
namespace {

// The tracker has the other tags up to 19, and from 30 to 39. No longer used: 11, 12, 14, 15
// and 16.
enum Tag {
  kOptions = 1,
  kBreaks = 7,
  kExpectation = 13,
  kChannels = 20,
  kIncidents,
  kPace,
  kRun,
  kOverrun,
  kCreep,
  kJudged = 57
};

// The model is refitted only now and then, which leaves a young regime's slope far out of date.
double PresentSlope(const RegimeTracker& tracker) {
  constexpr std::int64_t kYoung = 64;
  const Baseline& fitted = tracker.model().baseline();
  const Timeline& timeline = tracker.timeline();
  if (fitted.form() == Form::kLevel ||
      timeline.history().end() - timeline.believed_regime().start.index > kYoung)
    return fitted.slope();
  const Sample sample = AdjustedSample(tracker);
  if (sample.size() <= sample.segments.back().start) return fitted.slope();
  return Baseline(sample, sample.segments.size() - 1, fitted.form(), &fitted).slope();
}

const MonitorOptions& Validated(const MonitorOptions& options) {
  Validate(options);
  return options;
}

// Calls `act`, and keeps of its news what is no incident.
template <typename Act>
void WithoutIncidents(std::vector<MonitorEvent>& events, Act act) {
  std::vector<MonitorNews> news;
  act(news);
  for (MonitorNews& item : news) {
    std::visit(
        [&]<typename Event>(Event& event) {
          if constexpr (!std::is_same_v<Event, IncidentEvent>)
            events.emplace_back(std::move(event));
        },
        item);
  }
}

// Series that come together at one pace share a copy, since a zone and holidays take kilobytes.
std::shared_ptr<const MonitorOptions> Counted(const std::shared_ptr<const MonitorOptions>& given,
                                              double pace) {
  thread_local std::weak_ptr<const MonitorOptions> last_given;
  thread_local std::weak_ptr<const MonitorOptions> last;
  auto counted = std::make_shared<const MonitorOptions>(InObservations(*given, pace));
  if (auto same = last.lock(); same && last_given.lock() == given && *same == *counted) return same;
  last_given = given;
  last = counted;
  return counted;
}

}  // namespace

Monitor::Monitor(std::shared_ptr<const MonitorOptions> options, TimeUnit unit, std::int64_t first)
    : given_(std::move(options)), options_(given_), tracker_(Validated(*options_), unit, first) {}

void Monitor::CountDurations() {
  if (pace_ == 0 && HasDurations(*given_) && history().size() >= kShortestWarmup - 1)
    pace_ = Spacing(history(), history().end(), unit()).SecondsPerStep().value_or(0);
  auto counted = pace_ > 0 && HasDurations(*given_) ? Counted(given_, pace_) : given_;
  tracker_.SetOptions(*counted);
  options_ = std::move(counted);
}

std::optional<std::string_view> Monitor::Refusal(double value, Transform transform) {
  return RefusalOf(value, transform);
}

void Monitor::RequireObservable(double value, Values regressors) const {
  if (const auto refusal = Refusal(value, options_->transform)) {
    throw std::invalid_argument(std::string(*refusal));
  }
  const auto refused = [](double x) { return Refusal(x, Transform::kNone).has_value(); };
  if (regressors.size() != history().width() ||
      std::any_of(regressors.begin(), regressors.end(), refused)) {
    throw std::invalid_argument("the regressors must be finite, and as many as the options say");
  }
}

void Monitor::Prefetch() const {
  tracker_.Prefetch();
  PrefetchLine(&options_);
  PrefetchBytes<sizeof expectation_>(&expectation_);
  PrefetchBytes<sizeof incidents_>(&incidents_);
  PrefetchLine(&breaks_.unclassified());
  PrefetchLine(&channels_);
  PrefetchLine(&overrun_);
  PrefetchLine(&judged_);
}

void Monitor::PrefetchDeep() const {
  tracker_.PrefetchDeep();
  expectation_.calendar().PrefetchDeep();
  if (channels_) channels_->Prefetch(history().end());
}

void Monitor::Observe(std::int64_t stamp, double value, Values regressors, News& news) {
  RequireObservable(value, regressors);
  if (!history().empty() && stamp < history().newest().stamp) {
    throw std::invalid_argument("the stamp is earlier than the last one");
  }
  if (history().size() == kShortestWarmup - 1) CountDurations();
  Tracking tracking;
  tracker_.Observe({stamp, value}, regressors, expectation_.Foresee(Series(), {stamp, value}),
                   tracking);
  if (!tracker_.monitoring()) return;
  if (!tracking.ready) {
    Judge(tracking, news);
    if (spacing().slow()) WatchRun(news);
    return;
  }
  channels_ = Boxed(Channels());
  expectation_.CatchUp(Series());
  Reread(history().end(), true);
  news.emplace_back(
      ReadyEvent{.at = tracker_.timeline().Newest(),
                 .model = tracker_.Description(),
                 .false_alarm_every = tracker_.false_alarm_every(),
                 .duration_ignored = options_->false_alarm_seconds && unit() == TimeUnit::kCount});
}

void Monitor::Observe(std::int64_t stamp, double value, Values regressors,
                      std::vector<MonitorEvent>& events) {
  WithoutIncidents(events, [&](News& news) { Observe(stamp, value, regressors, news); });
}

std::vector<Announcement> Monitor::Revise(const std::vector<Revision>& revisions,
                                          std::vector<MonitorEvent>& events) {
  std::vector<Announcement> withdrawn;
  WithoutIncidents(events, [&](News& news) { withdrawn = Revise(revisions, news); });
  return withdrawn;
}

std::vector<Announcement> Monitor::Retract(std::int64_t count, std::vector<MonitorEvent>& events) {
  std::vector<Announcement> withdrawn;
  WithoutIncidents(events, [&](News& news) { withdrawn = Retract(count, news); });
  return withdrawn;
}

bool Monitor::Retune(std::shared_ptr<const MonitorOptions> options) {
  if (options->transform != options_->transform || options->regressors != options_->regressors)
    return false;
  Validate(*options);
  const std::shared_ptr<const MonitorOptions> old = options_;
  given_ = std::move(options);
  CountDurations();
  if (!tracker_.monitoring() || *old == *options_) return true;
  const std::int64_t stamp = history().newest().stamp;
  expectation_.MoveClock(options_->timezone.Ahead(stamp) - old->timezone.Ahead(stamp));
  expectation_.CatchUp(Series());
  if (expectation_.TakeTurn() != Expectation::Turn::kSame) Reread(history().end(), true);
  return true;
}

MonitorStatus Monitor::Status() const {
  if (!tracker_.monitoring()) return {.observations = history().end()};
  const Model& model = tracker_.model();
  const CalendarModel& calendar = expectation_.calendar();
  const std::int64_t end = history().end();
  MonitorStatus status{.observations = history().end(),
                       .breaks = breaks_.count(),
                       .monitoring = true,
                       .model = tracker_.Description(),
                       .false_alarm_every = tracker_.false_alarm_every(),
                       .regime_start = tracker_.timeline().believed_regime().start,
                       .level = tracker_.restless() && options_->regressors == 0
                                    ? channels_->recent()
                                              .Level(end - std::int64_t{2} * Window::kOld, end,
                                                     channels_->drift(), end - 1)
                                              .level +
                                          expectation_.offset()
                                    : model.Level(),
                       .slope = PresentSlope(tracker_),
                       .scale = scale(),
                       .detectors = tracker_.Readings(),
                       .calendar = calendar.name(),
                       .restless = tracker_.restless(),
                       .incidents = incidents_.Open()};
  if (calendar.in_use()) {
    const double steps = calendar.period() / (1e6 * spacing().SecondsPerStep().value_or(1));
    status.model.season = static_cast<int>(std::min<double>(std::round(steps), kLongestSeason));
  }
  if (const Boxed<Departure>& passing = incidents_.passing()) {
    status.waiting_since = passing->incident.since;
    status.waiting_for = std::max<std::int64_t>(passing->since() + Wait() - end, 1);
  }
  return status;
}

std::optional<ClassificationRequest> Monitor::Present() const {
  if (!tracker_.monitoring()) return std::nullopt;
  ClassificationRequest present = Snapshot(tracker_, expectation_.calendar(), *options_);
  present.provisional = breaks_.unclassified().has_value();
  present.follows_break = false;
  return present;
}

double Monitor::scale() const {
  if (!tracker_.monitoring() || tracker_.model().scorer().exact()) return 0;
  return tracker_.model().scorer().scale();
}

void Monitor::Save(ArchiveWriter& archive) const {
  WriteVersion(archive);
  RecordWriter record(archive);
  record(kOptions, *given_);
  if (pace_ > 0) record(kPace, pace_);
  tracker_.Save(record);
  if (!tracker_.monitoring()) return;
  if (run_) record(kRun, run_);
  record(kOverrun, overrun_)(kCreep, creep_);
  if (judged_.rarity > 0) record(kJudged, judged_);
  record(kBreaks, breaks_)(kExpectation, expectation_)(kChannels, *channels_)(kIncidents,
                                                                              incidents_);
}

Monitor Monitor::Load(ArchiveReader& archive, std::shared_ptr<const MonitorOptions> shared) try {
  if (ReadVersion(archive) > 1) return LoadRecord(RecordReader(archive), std::move(shared));
  const std::string translated = format1::TranslateMonitor(archive);
  ArchiveReader current(translated);
  return Load(current, std::move(shared));
} catch (const OptionError& error) {
  throw ArchiveError(std::string("the stored options are invalid: ") + error.what());
}

Monitor Monitor::LoadRecord(RecordReader record, std::shared_ptr<const MonitorOptions> shared) {
  MonitorOptions options;
  record(kOptions, options);
  if (!shared || *shared != options) shared = std::make_shared<MonitorOptions>(std::move(options));
  Monitor monitor(std::move(shared));
  record(kPace, monitor.pace_);
  ArchiveReader::Require(Within(monitor.pace_, 0, 1e100));
  monitor.CountDurations();
  monitor.tracker_.Load(record);
  if (!monitor.tracker_.monitoring()) return monitor;
  monitor.channels_ = Boxed(Channels());
  record(kBreaks, monitor.breaks_)(kExpectation, monitor.expectation_);
  record(kChannels, *monitor.channels_)(kIncidents, monitor.incidents_)(kRun, monitor.run_);
  record(kJudged, monitor.judged_)(kOverrun, monitor.overrun_)(kCreep, monitor.creep_);
  const std::int64_t end = monitor.history().end();
  // Earlier releases left the calendar's effects on the values that the tracker saw.
  const bool unadjusted =
      monitor.expectation_.calendar().in_use() && !monitor.tracker_.by_calendar();
  if (!record.Find(kChannels) || unadjusted) {
    monitor.expectation_.CatchUp(monitor.Series());
    monitor.Reread(end, true);
  }
  const Recent& recent = monitor.channels_->recent();
  ArchiveReader::Require(recent.end() == end && recent.first() < end &&
                         monitor.incidents_.Precede(end));
  return monitor;
}

}  // namespace breakwatch
