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

bool Agree(const Incidents& a, const Incidents& b) {
  return std::ranges::equal(a.Open(), b.Open(), Alike);
}

}  // namespace

struct Monitor::Rerun {
  Monitor monitor;
  Announcements undone;  // Announced by the first run, in the stretch that was run again.
  Announcements found;   // By this run.
  News news;
};

// While the history is whole, this is the very run that `values` would have had. After that the
// state of the time is gone, and a fit to what came before stands in for it.
Monitor::Rerun Monitor::RunAgain(const History& values, std::int64_t from) const {
  Rerun run{.monitor = Monitor(given_, unit())};
  Monitor& monitor = run.monitor;
  if (from == 0) {
    run.undone = standing();
  } else {
    monitor = *this;
    monitor.tracker_.Rewind(from, values);
    // When most of the history is revised the units may have changed, and what is usual with them.
    const bool afresh = values.end() - from > monitor.history().size();
    if (afresh) {
      monitor.expectation_ = {};
      monitor.tracker_.Readjust(values.first(), std::vector<float>(monitor.history().size()),
                                false);
      *monitor.channels_ = Channels();
    }
    monitor.expectation_.CatchUp(monitor.Series());
    monitor.incidents_.Rewind(from);
    monitor.Reread(from, afresh);
    run.undone = monitor.breaks_.Rewind(from, monitor.tracker_.timeline().believed_regime().start);
  }
  for (std::int64_t index = from; index < values.end(); ++index) {
    monitor.Observe(values[index].stamp, values[index].value, values.Regressors(index), run.news);
  }
  std::copy_if(monitor.standing().begin(), monitor.standing().end(), std::back_inserter(run.found),
               [&](const Announcement& made) { return made.at.index >= from; });
  return run;
}

Announcements Monitor::Revise(const std::vector<Revision>& revisions, News& news) {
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
      tracker_.Replace(revision.index, revision.value, revision.regressors);
    }
    if (!tracker_.monitoring() || revisions.empty()) return Announcements();
    tracker_.Refit();
    expectation_.CatchUp(Series());
    Reread(history().end(), false);
    return Announcements();
  };

  const bool whole = revised.first() == 0;
  if (revisions.empty() || !(whole || tracker_.monitoring())) return only_replace();
  const std::int64_t from = whole ? 0 : tracker_.PlaceToRewindTo(earliest - kRunUp);
  if (from > tracker_.cursor().index) return only_replace();

  Rerun run = RunAgain(revised, from);
  // A marginal break can come or go merely because a second run is not the first. If it does so
  // with the old values too, the revision is not the cause, and what was announced stands.
  if (!Agree(run.undone, run.found) || !Agree(incidents_, run.monitor.incidents_)) {
    const Rerun control = RunAgain(history(), from);
    if (Agree(control.found, run.found) &&
        Agree(control.monitor.incidents_, run.monitor.incidents_))
      return only_replace();
  }
  return Adopt(std::move(run), earliest, news);
}

Announcements Monitor::Retract(std::int64_t count, News& news) {
  if (count < 0 || count > history().size())
    throw std::invalid_argument("so many observations are not kept");
  History kept = history();
  kept.Truncate(kept.end() - count);
  if (kept.first() == 0) return Adopt(RunAgain(kept, 0), kept.end(), news);
  if (tracker_.monitoring() && kept.size() >= options_->warmup) {
    const std::int64_t from =
        std::min({tracker_.PlaceToRewindTo(kept.end()), kept.end(), tracker_.cursor().index});
    return Adopt(RunAgain(kept, from), kept.end(), news);
  }
  Monitor fresh(given_, unit(), kept.first());
  for (std::int64_t index = kept.first(); index < kept.end(); ++index)
    fresh.Observe(kept[index].stamp, kept[index].value, kept.Regressors(index), news);
  for (const Incident& incident : incidents_.Open())
    news.emplace_back(
        IncidentEvent{tracker_.timeline().Newest(), IncidentEvent::Step::kWithdrawn, incident});
  *this = std::move(fresh);
  return {};
}

// Goes on from the second run, announcing only what the first had not.
Announcements Monitor::Adopt(Rerun run, std::int64_t earliest, News& news) {
  // The revision may have let the warm-up end.
  if (!tracker_.monitoring() && run.monitor.tracker_.monitoring()) news.push_back(run.news.front());
  Monitor& second = run.monitor;
  News closed;
  second.incidents_.Succeed(incidents_, run.news, earliest, second.Now(), second.breaks_, closed);
  // Incidents open before their breaks are told.
  std::ranges::move(closed, std::back_inserter(news));
  Announcements withdrawn = run.undone;
  for (const Announcement& found : run.found) {
    const auto original =
        std::find_if(withdrawn.begin(), withdrawn.end(),
                     [&](const Announcement& old) { return old.Overlaps(found); });
    const bool known = original != withdrawn.end();
    // A break that was open here and is closed there is still owed its final classification.
    const bool owed =
        known && breaks_.owed() && breaks_.owed()->announced.index == original->date.index;
    for (const MonitorNews& event : run.news) {
      const auto* made = std::get_if<BreakEvent>(&event);
      const auto* request = std::get_if<ClassificationRequest>(&event);
      if (made != nullptr && made->at.index == found.at.index && !known) news.push_back(event);
      if (request != nullptr && request->announced.index == found.date.index &&
          (!known || (owed && !request->provisional))) {
        auto& copy = std::get<ClassificationRequest>(news.emplace_back(event));
        if (known) copy.announced = original->date;
      }
    }
    if (!known) continue;
    run.monitor.breaks_.Substitute(found, *original);
    withdrawn.erase(original);
  }
  *this = std::move(run.monitor);
  return withdrawn;
}

}  // namespace breakwatch
