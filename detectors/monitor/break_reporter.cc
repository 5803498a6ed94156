#include "detectors/monitor/break_reporter.h"

namespace breakwatch {

void BreakReporter::Open(Alarm alarm, const Moment& old_start, const Finding& finding) {
  Close();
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

void BreakReporter::Report(Finding finding, const Sample& sample, const Timeline& timeline,
                           const MonitorOptions& options, bool final,
                           std::vector<MonitorEvent>& events) {
  const BreakEstimate& estimate = finding.estimate;
  const auto moment = [&](std::size_t row) { return timeline.MomentOf(sample.indices[row]); };
  change_ = estimate.change;
  distance_ = finding.distance;

  bool classify = final && announced_;
  if (!announced_) {
    double& crept = unannounced_[static_cast<std::size_t>(change_)];
    finding.before -= crept;
    finding.distance += crept;
    if (Matters(finding, options.transform, options.min_change, final)) {
      announced_ = moment(estimate.position);
      events.emplace_back(BreakEvent{.at = timeline.Newest(),
                                     .date = *announced_,
                                     .earliest = moment(estimate.earliest),
                                     .latest = moment(estimate.latest),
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
    for (std::size_t row = 0; row < sample.size(); ++row) {
      request.stamps.push_back(moment(row).stamp);
    }
    events.emplace_back(std::move(request));
  }
  if (final) Close();
}

}  // namespace breakwatch
