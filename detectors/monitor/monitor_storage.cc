// A Monitor as bytes.

#include "detectors/format1/format1.h"
#include "detectors/monitor/monitor.h"
#include "detectors/sequential/calibration.h"

namespace breakwatch {
namespace {

enum Tag { kOptions = 1, kMonitoring, kCursor, kRandom, kTimeline, kBudget, kReporter, kFit };

}  // namespace

void Monitor::Save(ArchiveWriter& archive) const {
  WriteVersion(archive);
  RecordWriter record(archive);
  record(kOptions, *options_)(kMonitoring, monitoring_)(kCursor, cursor_)(kRandom, random_);
  record(kTimeline, timeline_);
  if (!monitoring_) return;
  record(kBudget, false_alarm_every_)(kReporter, *reporter_);
  record.With(kFit, [&](ArchiveWriter& fit) { fit(model_, charts_, schedule_); });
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
  record(kMonitoring, monitor.monitoring_)(kCursor, monitor.cursor_)(kRandom, monitor.random_);
  record(kTimeline, monitor.timeline_)(kBudget, monitor.false_alarm_every_);
  record(kReporter, *monitor.reporter_);
  ArchiveReader::Require(monitor.Consistent());
  if (!monitor.monitoring_ || monitor.LoadFit(record)) return monitor;

  const DetectorOptions& detectors = monitor.options_->detectors;
  monitor.charts_ =
      DetectorBank(detectors, CalibrateThresholds(detectors, monitor.false_alarm_every_));
  monitor.monitoring_ = false;
  if (monitor.FreshSample().size() < kFewestRows) return monitor;
  monitor.Refit();
  monitor.monitoring_ = true;
  return monitor;
}

bool Monitor::Consistent() const {
  const History& kept = history();
  for (std::int64_t index = kept.first(); index < kept.end(); ++index) {
    const auto refused = [](double x) { return Refusal(x, Transform::kNone).has_value(); };
    if (Refusal(kept[index].value, options_->transform) ||
        std::ranges::any_of(kept.Regressors(index), refused) ||
        (index > kept.first() && kept[index].stamp < kept[index - 1].stamp)) {
      return false;
    }
  }
  return kept.capacity() >= HistoryLength(*options_, 0) &&
         std::cmp_equal(kept.width(), options_->regressors) &&
         timeline_.transform() == options_->transform &&
         Within(cursor_.time, -kLargestIndex, kLargestIndex) &&
         (!monitoring_ || (cursor_.index > kept.first() && cursor_.index <= kept.end() &&
                           kept.end() - cursor_.index <= options_->confirm + 2 &&
                           Within(false_alarm_every_, kShortestRunLength, kLongestRunLength)));
}

// The fit can be learnt again from the history, so a release that changes it drops its tag.
bool Monitor::LoadFit(RecordReader& record) {
  record.With(kFit, [&](ArchiveReader& fit) {
    fit(model_, charts_, schedule_);
    ArchiveReader::Require(model_.regressors() == history().width() &&
                           model_.last_time() <= cursor_.time + 1);
  });
  return record.Find(kFit).has_value();
}

}  // namespace breakwatch
