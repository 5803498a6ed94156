#include "detectors/monitor/break_reporter.h"

#include <algorithm>

namespace breakwatch {

void BreakReporter::Open(Alarm alarm, const Moment& old_start, const Finding& finding) {
  Close();
  earlier_.push_back({alarm.regime_start, alarm.latest, unannounced_});
  alarm_ = std::move(alarm);
  bank_.Remember(old_start, finding);
}

void BreakReporter::Close() {
  if (awaits_announcement() && change_ != Change::kRelation) {
    unannounced_[static_cast<std::size_t>(change_)] += distance_;
  }
  alarm_.reset();
  announced_.reset();
}

std::vector<Announcement> BreakReporter::Rewind(std::int64_t index, const Moment& start) {
  const auto from = std::find_if(standing_.begin(), standing_.end(),
                                 [&](const Announcement& made) { return made.at.index >= index; });
  std::vector<Announcement> taken(from, standing_.end());
  standing_.erase(from, standing_.end());
  std::erase_if(inherited_, [&](const Announcement& made) { return made.at.index >= index; });
  announcements_ -= std::ssize(taken);
  bank_.Reopen(start);
  if (!taken.empty()) announced_.reset();
  if (alarm_ && alarm_->regime_start >= start.index) alarm_.reset();
  if (!alarm_) announced_.reset();
  const auto undone = std::ranges::lower_bound(earlier_, start.index, {}, &Earlier::regime_start);
  if (undone != earlier_.end()) {
    unannounced_ = undone->unannounced;
    earlier_.erase(undone, earlier_.end());
  } else if (alarm_ && !taken.empty() && !earlier_.empty()) {
    unannounced_ = earlier_.back().unannounced;
  }
  return taken;
}

void BreakReporter::Substitute(const Announcement& found, const Announcement& original) {
  for (Announcement& made : standing_) {
    if (made.at.index != found.at.index) continue;
    // It keeps the new `at`, which says what a later rewind must undo.
    made = {found.at, original.date, original.earliest, original.latest, original.change};
    if (announced_ && &made == &standing_.back()) announced_ = original.date;
  }
}

void BreakReporter::TakeAsAnnounced(const Announcement& made) {
  const auto found =
      std::ranges::find_if(standing_, [&](const Announcement& own) { return own.Overlaps(made); });
  if (found != standing_.end()) {
    Substitute(Announcement(*found), made);
    return;
  }
  const auto time = [](const Announcement& announcement) { return announcement.at.index; };
  standing_.insert(std::ranges::upper_bound(standing_, made.at.index, {}, time), made);
  inherited_.push_back(made);
  ++announcements_;
}

void BreakReporter::Report(Finding finding, const Sample& sample, const Timeline& timeline,
                           const MonitorOptions& options, bool final,
                           std::vector<MonitorEvent>& events) {
  const BreakEstimate& estimate = finding.estimate;
  const auto moment = [&](std::size_t row) { return timeline.MomentOf(sample.indices[row]); };
  change_ = estimate.change;
  distance_ = finding.continues_curve ? 0 : finding.distance;

  std::erase_if(earlier_,
                [&](const Earlier& old) { return old.raised < timeline.history().first(); });
  const Announcement found{timeline.Newest(), moment(estimate.position), moment(estimate.earliest),
                           moment(estimate.latest), change_};
  std::erase_if(inherited_, [&](const Announcement& made) {
    if (announced_ || !made.Overlaps(found)) return made.at.index < timeline.history().first();
    announced_ = made.date;
    return true;
  });

  bool classify = final && announced_;
  if (!announced_ && !finding.continues_curve) {
    double& crept = unannounced_[static_cast<std::size_t>(change_)];
    finding.before -= crept;
    finding.distance += crept;
    if (Matters(finding, options.transform, options.min_change, final)) {
      announced_ = moment(estimate.position);
      std::erase_if(standing_, [&](const Announcement& old) {
        return old.at.index < timeline.history().first();
      });
      const Announcement& made = standing_.emplace_back(found);
      events.emplace_back(BreakEvent{.at = made.at,
                                     .date = made.date,
                                     .earliest = made.earliest,
                                     .latest = made.latest,
                                     .shift = Describe(finding, options.transform),
                                     .detectors = alarm_->readings,
                                     .returned_to = bank_.Recognise(finding)});
      ++announcements_;
      crept = 0;
      classify = true;
    }
  }
  if (classify) {
    ClassificationRequest request{.at = timeline.Newest(),
                                  .announced = *announced_,
                                  .date = moment(estimate.position),
                                  .change = change_,
                                  .provisional = !final,
                                  .sample = sample};
    request.stamps.resize(sample.size());
    for (std::size_t row = 0; row < sample.size(); ++row) request.stamps[row] = moment(row).stamp;
    events.emplace_back(std::move(request));
  }
  if (final) Close();
}

}  // namespace breakwatch
