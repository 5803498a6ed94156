#include "detectors/monitor/monitor.h"

#include <algorithm>
#include <string>

#include "detectors/format1/format1.h"

namespace breakwatch {
namespace {

// The tracker has the other tags up to 16.
enum Tag { kOptions = 1, kReporter = 7, kCredit = 12, kWatch, kWaiting };

// The model is refitted only now and then, which leaves a young regime's slope far out of date.
double PresentSlope(const RegimeTracker& tracker, const LevelWatch& watch,
                    const MonitorOptions& options) {
  constexpr std::int64_t kYoung = 64;
  const Baseline& fitted = tracker.model().baseline();
  const Timeline& timeline = tracker.timeline();
  if (fitted.form() == Form::kLevel ||
      timeline.history().end() - timeline.believed_regime().start.index > kYoung)
    return fitted.slope();
  const Sample sample = AdjustedSample(tracker, watch, options);
  if (sample.size() <= sample.segments.back().start) return fitted.slope();
  return Baseline(sample, sample.segments.size() - 1, fitted.form(), &fitted).slope();
}

const MonitorOptions& Validated(const MonitorOptions& options) {
  Validate(options);
  return options;
}

}  // namespace

Monitor::Monitor(std::shared_ptr<const MonitorOptions> options, TimeUnit unit, std::int64_t first)
    : options_(std::move(options)), tracker_(Validated(*options_), unit, first) {}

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
  PrefetchLine(&books_);
  watch_.Prefetch();
}

void Monitor::PrefetchDeep() const {
  tracker_.PrefetchDeep();
  watch_.PrefetchDeep(history().end());
  if (watch_.dozing() && history().end() + 1 >= watch_.due()) PrefetchLine(&*books_);
}

void Monitor::Observe(std::int64_t stamp, double value, Values regressors, Events& events) {
  RequireObservable(value, regressors);
  if (!history().empty() && stamp < history().newest().stamp) {
    throw std::invalid_argument("the stamp is earlier than the last one");
  }
  const std::size_t earlier_events = events.size();
  Arbiter arbiter(*options_, tracker_, watch_, *books_, events);
  tracker_.Observe({stamp, value}, regressors, arbiter);
  if (!tracker_.monitoring()) return;
  if (history().end() >= watch_.due() || tracker_.holding()) arbiter.Watch();
  if (owes_ || events.size() > earlier_events) [[unlikely]] {
    arbiter.PayWhatIsOwed();
    owes_ = books_->reporter.owed().has_value();
  }
}

namespace {
void Widen(std::vector<MonitorEvent>& events, std::vector<MonitorNews>& news) {
  for (MonitorEvent& event : events)
    std::visit([&](auto& one) { news.emplace_back(std::move(one)); }, event);
}
}  // namespace

void Monitor::Observe(std::int64_t stamp, double value, Values regressors,
                      std::vector<MonitorNews>& news) {
  Events events;
  Observe(stamp, value, regressors, events);
  Widen(events, news);
}

std::vector<Announcement> Monitor::Revise(const std::vector<Revision>& revisions,
                                          std::vector<MonitorNews>& news) {
  Events events;
  std::vector<Announcement> withdrawn = Revise(revisions, events);
  Widen(events, news);
  return withdrawn;
}

std::vector<Announcement> Monitor::Retract(std::int64_t count, std::vector<MonitorNews>& news) {
  Events events;
  std::vector<Announcement> withdrawn = Retract(count, events);
  Widen(events, news);
  return withdrawn;
}

void Monitor::Accept(std::vector<MonitorNews>& /*news*/) {}

bool Monitor::Retune(std::shared_ptr<const MonitorOptions> options) {
  MonitorOptions retuned = *options_;
  retuned.confirm = options->confirm;
  if (retuned != *options) return false;
  tracker_.SetOptions(Validated(*options));
  options_ = std::move(options);
  return true;
}

MonitorStatus Monitor::Status() const {
  if (!tracker_.monitoring()) return {.observations = history().end()};
  const Model& model = tracker_.model();
  MonitorStatus status{
      .observations = history().end(),
      .breaks = books_->reporter.announcements(),
      .monitoring = true,
      .model = tracker_.Description(),
      .false_alarm_every = tracker_.false_alarm_every(),
      .regime_start = tracker_.timeline().believed_regime().start,
      .level = tracker_.resting() ? watch_.Level() : model.Level(),
      .slope = PresentSlope(tracker_, watch_, *options_),
      .scale = model.scorer().exact() ? 0 : model.scorer().scale(),
      .detectors = tracker_.Readings(),
      .calendar = watch_.calendar().name(),
      .restless = !books_->credit.Trusted(history().end(), CircumstancesOf(tracker_, watch_))};
  if (LacksCalendar(tracker_, watch_)) {
    const double steps =
        watch_.calendar().period() / (1e6 * spacing().SecondsPerStep().value_or(1));
    status.model.season = static_cast<int>(std::min<double>(std::round(steps), kLongestSeason));
  }
  if (const auto waiting = books_->waiting ? books_->waiting : watch_.steps().waiting()) {
    status.waiting_since = tracker_.timeline().MomentOf(
        std::clamp(waiting->date, history().first(), history().end() - 1));
    status.waiting_for = std::max<std::int64_t>(waiting->until + 1 - history().end(), 1);
  }
  return status;
}

std::optional<ClassificationRequest> Monitor::Present() const {
  if (!tracker_.monitoring()) return std::nullopt;
  return Snapshot(tracker_, watch_, *options_);
}

void Monitor::Save(ArchiveWriter& archive) const {
  WriteVersion(archive);
  RecordWriter record(archive);
  record(kOptions, *options_);
  tracker_.Save(record);
  if (!tracker_.monitoring()) return;
  record(kReporter, books_->reporter)(kCredit, books_->credit)(kWaiting, books_->waiting)(kWatch,
                                                                                          watch_);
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
  monitor.tracker_.Load(record);
  Arbiter::Books& books = *monitor.books_;
  record(kReporter, books.reporter)(kCredit, books.credit)(kWaiting, books.waiting)(kWatch,
                                                                                    monitor.watch_);
  ArchiveReader::Require(monitor.watch_.Follows(monitor.history()));
  monitor.owes_ = true;
  return monitor;
}

}  // namespace breakwatch
