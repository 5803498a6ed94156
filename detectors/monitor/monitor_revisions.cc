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

// The observations within which a change is still news: a warm-up, and two years at most.
std::int64_t RecentPast(const MonitorOptions& options, const Spacing& spacing) {
  constexpr double kTwoYears = 2 * 365.25 * 86400;
  return std::llround(
      std::min<double>(options.warmup, kTwoYears / spacing.SecondsPerStep().value_or(1)));
}

void MarkAsDueToRevision(std::vector<MonitorNews>& news) {
  for (MonitorNews& item : news) {
    if (auto* found = std::get_if<BreakEvent>(&item)) found->due_to_revision = true;
  }
}

}  // namespace

Renumbering::Renumbering(const History& before, const std::vector<LateValue>& late) {
  for (const LateValue& value : late) places_.push_back(before.PlaceOf(value.stamp));
}

std::int64_t Renumbering::operator()(std::int64_t index) const {
  return index + (std::ranges::upper_bound(places_, index) - places_.begin());
}

void Renumbering::Apply(Announcement& made) const {
  for (Moment* moment : {&made.at, &made.earliest, &made.latest})
    moment->index = (*this)(moment->index);
}

struct Monitor::Rerun {
  Monitor monitor;
  Announcements undone;        // Announced by the first run, in the stretch that was run again.
  Announcements found;         // By this run.
  std::vector<Incident> open;  // After the first run.
  News news;
};

// While the history is whole, this is the very run that `values` would have had. After that the
// state of the time is gone, and a fit to what came before stands in for it.
Monitor::Rerun Monitor::RunAgain(const History& values, std::int64_t from) const {
  Rerun run{.monitor = Monitor(given_, unit()), .open = incidents_.Open()};
  Monitor& monitor = run.monitor;
  if (from == 0) {
    run.undone = standing();
  } else {
    monitor = *this;
    if (!monitor.channels_) monitor.channels_ = Boxed(Channels());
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
    // The channels are centred on the latest regime, and the run may start in an earlier one.
    if (tracker_.timeline().believed_regime().start.index >= from)
      monitor.channels_->Restart(monitor.channels_->recent().first(), Change::kLevel);
    run.undone = monitor.breaks_.Rewind(from, monitor.tracker_.timeline().believed_regime().start);
  }
  for (std::int64_t index = from; index < values.end(); ++index) {
    monitor.Observe(values[index].stamp, values[index].value, values.Regressors(index), run.news);
  }
  for (const Announcement& made : Announcements(monitor.standing())) {
    if (made.at.index < from) continue;
    // A break from before the run can show again. It has been told, and keeps its name.
    const auto told = std::ranges::find_if(standing(), [&](const Announcement& old) {
      return std::max(old.at.index, made.date.index) < from && old.change == made.change &&
             old.Overlaps(made);
    });
    if (told == standing().end()) {
      run.found.push_back(made);
    } else {
      monitor.breaks_.Substitute(made, *told);
    }
  }
  return run;
}

// Returns the earliest index that is revised.
std::int64_t Monitor::Apply(const std::vector<Revision>& revisions, History& revised) const {
  std::int64_t earliest = revised.end();
  for (const Revision& revision : revisions) {
    if (revision.index < revised.first() || revision.index >= revised.end()) {
      throw std::invalid_argument("the revised observation is not in the kept history");
    }
    RequireObservable(revision.value, revision.regressors);
    revised.Replace(revision.index, revision.value, revision.regressors);
    earliest = std::min(earliest, revision.index);
  }
  return earliest;
}

std::int64_t Monitor::RerunStart(std::int64_t index) const {
  return history().first() == 0 ? 0 : tracker_.PlaceToRewindTo(index - kRunUp);
}

Announcements Monitor::Revise(const std::vector<Revision>& revisions, News& news) {
  History revised = history();
  const std::int64_t earliest = Apply(revisions, revised);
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
  const std::int64_t from = RerunStart(earliest);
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
  MarkAsDueToRevision(run.news);
  return Adopt(std::move(run), std::max(earliest, revised.end() - RecentPast(*options_, spacing())),
               news);
}

bool Monitor::HasHole(std::int64_t stamp) const {
  const History& kept = history();
  const std::int64_t place = kept.PlaceOf(stamp);
  if (place == kept.first() || place == kept.end() || kept[place].stamp == stamp) return false;
  if (!tracker_.monitoring()) return kept.first() == 0;
  // Between two values that are one step apart there is no room for a third.
  const std::int64_t before = kept[place - 1].stamp;
  const std::int64_t after = kept[place].stamp;
  const double steps = spacing().Steps(before, stamp) + spacing().Steps(stamp, after);
  return steps < spacing().Steps(before, after) + 0.5 &&
         RerunStart(place) <= std::min(place, tracker_.cursor().index);
}

Announcements Monitor::Revise(const std::vector<Revision>& revisions,
                              const std::vector<LateValue>& late, News& news) {
  if (late.empty()) return Revise(revisions, news);
  for (std::size_t i = 0; i < late.size(); ++i) {
    if (!HasHole(late[i].stamp) || (i > 0 && late[i].stamp <= late[i - 1].stamp))
      throw std::invalid_argument("late values must fill holes in the kept history, in order");
    RequireObservable(late[i].value, late[i].regressors);
  }
  History revised = history();
  const std::int64_t hole = revised.PlaceOf(late.front().stamp);
  const std::int64_t earliest = std::min(Apply(revisions, revised), hole);
  History filled(revised.size() + late.size(), revised.width(), revised.first());
  auto next = late.begin();
  for (std::int64_t index = revised.first(); index < revised.end(); ++index) {
    for (; next != late.end() && next->stamp < revised[index].stamp; ++next)
      filled.Append({next->stamp, next->value}, next->regressors);
    filled.Append(revised[index], revised.Regressors(index));
  }

  // A run that began between a break and its announcement would not see it.
  std::int64_t from = std::min(RerunStart(earliest), RerunStart(hole));
  std::for_each(standing().rbegin(), standing().rend(), [&](const Announcement& made) {
    if (made.at.index >= from) from = std::min(from, RerunStart(made.date.index));
  });
  Rerun run = RunAgain(filled, from);
  const Renumbering renumbered(history(), late);
  for (Announcement& made : run.undone) renumbered.Apply(made);
  for (Incident& incident : run.open) {
    incident.opened.index = renumbered(incident.opened.index);
    incident.since.index = renumbered(incident.since.index);
  }
  MarkAsDueToRevision(run.news);
  return Adopt(std::move(run), std::max(earliest, filled.end() - RecentPast(*options_, spacing())),
               news);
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
  second.incidents_.Succeed(run.open, run.news, earliest, second.Now(), second.breaks_, closed);
  // Incidents open before their breaks are told.
  std::ranges::move(closed, std::back_inserter(news));
  Announcements withdrawn = run.undone;
  for (const Announcement& found : run.found) {
    const auto original =
        std::find_if(withdrawn.begin(), withdrawn.end(),
                     [&](const Announcement& old) { return old.Overlaps(found); });
    const bool known = original != withdrawn.end();
    // A break that was open here and is closed there is still owed its final classification.
    const bool unclassified = known && breaks_.unclassified() &&
                              breaks_.unclassified()->announced.index == original->date.index;
    for (const MonitorNews& event : run.news) {
      const auto* made = std::get_if<BreakEvent>(&event);
      const auto* request = std::get_if<ClassificationRequest>(&event);
      if (made != nullptr && made->at.index == found.at.index && !known) news.push_back(event);
      if (request != nullptr && request->announced.index == found.date.index &&
          (!known || (unclassified && !request->provisional))) {
        auto& copy = std::get<ClassificationRequest>(news.emplace_back(event));
        if (known) copy.announced = original->date;
      }
    }
    if (!known) continue;
    run.monitor.breaks_.Substitute(found, *original);
    withdrawn.erase(original);
  }
  *this = std::move(run.monitor);
  // One that showed twice still stands if either does.
  std::erase_if(withdrawn, [&](const Announcement& gone) {
    return std::ranges::any_of(standing(), [&](const Announcement& made) {
      return made.date.index == gone.date.index && made.change == gone.change;
    });
  });
  return withdrawn;
}

}  // namespace breakwatch
