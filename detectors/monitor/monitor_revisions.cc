// The part of Monitor that takes revised values: it runs the series again and compares the breaks.

#include <algorithm>
#include <functional>

#include "detectors/monitor/monitor.h"

namespace breakwatch {
namespace {

// A second run starts this far before the first revised value, so that the charts hold the
// evidence that led up to it.
constexpr std::int64_t kRunUp = 32;

using Announcements = std::vector<Announcement>;

bool Agree(const Announcements& a, const Announcements& b) {
  return std::equal(a.begin(), a.end(), b.begin(), b.end(), std::mem_fn(&Announcement::Overlaps));
}

}  // namespace

struct Monitor::Rerun {
  Monitor monitor;
  Announcements undone;  // Announced by the first run, in the stretch that was run again.
  Announcements found;   // By this run.
  Events events;
};

// While the history is whole, this is the very run that `values` would have had. After that the
// state of the time is gone, and a fit to what came before stands in for it.
Monitor::Rerun Monitor::RunAgain(const History& values, std::int64_t from) const {
  Rerun run{.monitor = Monitor(options_, unit())};
  Monitor& monitor = run.monitor;
  if (from == 0) {
    run.undone = standing();
  } else {
    monitor = *this;
    monitor.timeline_.Rewind(from, monitor.cursor_);
    for (std::int64_t index = values.first(); index < from; ++index) {
      monitor.timeline_.Replace(index, values[index].value, values.Regressors(index));
    }
    run.undone = monitor.reporter_->Rewind(from, monitor.timeline_.regime().start);
    monitor.charts_.Reset();
    monitor.undisturbed_until_ = 0;
    monitor.Refit();
  }
  for (std::int64_t index = from; index < values.end(); ++index) {
    monitor.Observe(values[index].stamp, values[index].value, values.Regressors(index), run.events);
  }
  std::copy_if(monitor.standing().begin(), monitor.standing().end(), std::back_inserter(run.found),
               [&](const Announcement& made) { return made.at.index >= from; });
  return run;
}

Announcements Monitor::Revise(const std::vector<Revision>& revisions, Events& events) {
  History revised = history();
  std::int64_t earliest = revised.end();
  for (const Revision& revision : revisions) {
    if (revision.index < revised.first() || revision.index >= revised.end()) {
      throw std::invalid_argument("the revised observation is not in the kept history");
    }
    RequireObservable(revision.value, revision.regressors);
    revised.Replace(revision.index, revision.value, revision.regressors);
    earliest = std::min(earliest, revision.index);
  }
  const auto only_replace = [&] {
    for (const Revision& revision : revisions) {
      timeline_.Replace(revision.index, revision.value, revision.regressors);
    }
    if (monitoring_ && !revisions.empty()) Refit();
    return Announcements();
  };

  const bool whole = revised.first() == 0;
  if (revisions.empty() || !(whole || monitoring_)) return only_replace();
  const std::int64_t floor =
      revised.first() + std::max<std::int64_t>(options_->warmup, 2 * model_.spec().season + 2);
  const std::int64_t from =
      whole ? 0 : timeline_.PlaceToRewindTo(earliest - kRunUp, floor, options_->confirm);
  if (from > cursor_.index) return only_replace();

  Rerun run = RunAgain(revised, from);
  // A marginal break can come or go merely because a second run is not the first. If it does so
  // with the old values too, the revision is not the cause, and what was announced stands.
  if (!Agree(run.undone, run.found) && Agree(RunAgain(history(), from).found, run.found)) {
    return only_replace();
  }

  // The revision may have let the warm-up end.
  if (!monitoring_ && run.monitor.monitoring_) events.push_back(run.events.front());
  Announcements withdrawn = run.undone;
  for (const Announcement& found : run.found) {
    const auto original =
        std::find_if(withdrawn.begin(), withdrawn.end(),
                     [&](const Announcement& old) { return old.Overlaps(found); });
    const bool known = original != withdrawn.end();
    // A break that was open here and is closed there is still owed its final classification.
    const bool owed =
        known && reporter_->announced() && reporter_->announced()->index == original->date.index;
    for (const MonitorEvent& event : run.events) {
      const auto* made = std::get_if<BreakEvent>(&event);
      const auto* request = std::get_if<ClassificationRequest>(&event);
      if (made != nullptr && made->at.index == found.at.index && !known) events.push_back(event);
      if (request != nullptr && request->announced.index == found.date.index &&
          (!known || (owed && !request->provisional))) {
        auto& copy = std::get<ClassificationRequest>(events.emplace_back(event));
        if (known) copy.announced = original->date;
      }
    }
    if (!known) continue;
    run.monitor.reporter_->Substitute(found, *original);
    withdrawn.erase(original);
  }
  *this = std::move(run.monitor);
  return withdrawn;
}

}  // namespace breakwatch
