#include "detectors/monitor/break_reporter.h"

#include <algorithm>

namespace breakwatch {

void BreakReporter::Open(const Moment& old_start, std::int64_t now, const Finding& finding) {
  Close();
  earlier_.push_back({old_start.index, now, unannounced_});
  open_ = true;
  bank_.Remember(old_start, finding);
}

void BreakReporter::Close() {
  if (open_ && !announced_ && change_ != Change::kRelation) {
    unannounced_[static_cast<std::size_t>(change_)] += distance_;
  }
  open_ = false;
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
  if (!taken.empty()) {
    announced_.reset();
    owed_.reset();
  }
  const auto undone = std::ranges::lower_bound(earlier_, start.index, {}, &Earlier::regime_start);
  if (undone != earlier_.end()) {
    unannounced_ = undone->unannounced;
    earlier_.erase(undone, earlier_.end());
    open_ = false;
    announced_.reset();
  } else if (open_ && !taken.empty() && !earlier_.empty()) {
    unannounced_ = earlier_.back().unannounced;
  }
  return taken;
}

void BreakReporter::Substitute(const Announcement& found, const Announcement& original) {
  for (Announcement& made : standing_) {
    if (made.at.index != found.at.index) continue;
    // It keeps the new `at`, which says what a later rewind must undo.
    made = {found.at, original.date, original.earliest, original.latest, original.change};
    if (&made != &standing_.back()) continue;
    if (announced_) announced_ = original.date;
    if (owed_) owed_->announced = original.date;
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

void BreakReporter::ForgetBefore(std::int64_t index) {
  const auto old = [&](const Announcement& made) { return made.at.index < index; };
  std::erase_if(earlier_, [&](const Earlier& sums) { return sums.raised < index; });
  std::erase_if(inherited_, old);
  std::erase_if(standing_, old);
}

std::optional<BreakEvent> BreakReporter::Report(Finding finding, const Announcement& found,
                                                const MonitorOptions& options, bool final) {
  change_ = found.change;
  distance_ = finding.continues_curve ? 0 : finding.distance;
  std::erase_if(inherited_, [&](const Announcement& made) {
    if (announced_ || !made.Overlaps(found)) return false;
    announced_ = made.date;
    return true;
  });

  std::optional<BreakEvent> event;
  if (!announced_ && !finding.continues_curve) {
    double& crept = unannounced_[static_cast<std::size_t>(change_)];
    finding.before -= crept;
    finding.distance += crept;
    if (change_ == Change::kLevel) finding.level -= crept;
    if (!Matters(finding, options, final)) return std::nullopt;
    announced_ = found.date;
    standing_.push_back(found);
    ++announcements_;
    crept = 0;
    event = {.at = found.at,
             .date = found.date,
             .earliest = found.earliest,
             .latest = found.latest,
             .shift = Describe(finding, options.transform),
             .returned_to = bank_.Recognise(finding)};
  }
  if (announced_)
    owed_ = {*announced_, found.date, change_, Describe(finding, options.transform).Percent()};
  return event;
}

}  // namespace breakwatch
