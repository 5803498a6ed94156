#include "detectors/monitor/incidents.h"

#include <algorithm>

#include "detectors/core/tuning.h"

namespace breakwatch {
namespace {

using Stage = IncidentEvent::Step;

void Close(Departure& departure, Stage how, const Scene& now, Incidents::News& news) {
  if (departure.told && !departure.recovery)
    news.emplace_back(IncidentEvent{now.timeline.Newest(), how, departure.Describe(now)});
}

bool Expired(const Departure& departure, const Scene& now) {
  const Moment& opened = departure.incident.opened;
  const Moment newest = now.timeline.Newest();
  const auto seconds = SecondsIn(
      static_cast<double>(newest.stamp) - static_cast<double>(opened.stamp), now.timeline.unit());
  return seconds && now.options.accept_after_seconds
             ? *seconds >= *now.options.accept_after_seconds
             : static_cast<double>(newest.index - opened.index) >= now.options.accept_after;
}

// Whether it takes the series back towards where the earlier one found it, and not far beyond.
bool Undoes(const Departure& later, const Departure& earlier, const Scene& now) {
  const bool alike = later.incident.what == earlier.incident.what;
  const bool drains =
      later.incident.what == Change::kLevel && earlier.incident.what == Change::kSlope;
  const double share =
      -later.size /
      (alike && later.incident.what != Change::kLevel ? earlier.size : earlier.Reach(now));
  // A walk that has wandered off has no level to go back to.
  const double left = earlier.Distance(1, now);
  if (alike && later.incident.what == Change::kLevel &&
      std::abs(left) > std::abs(left - later.size) && later.since() == now.index())
    return false;
  return (alike || drains) && share > (alike ? 0 : 0.5) && share < tuning::kOvershoot;
}

bool Shares(const Departure& a, const Departure& b) {
  return a.incident.opened.index == b.incident.opened.index;
}

// A slow leak shows first as small steps. If the series has since climbed steadily until that
// matters, they were the start of a slope.
void TakeForLeak(Departure& departure, const Scene& now) {
  const double distance = departure.Distance(Window::kOld, now);
  const double climb = (now.channels.drift() - departure.drift) * departure.Age(now);
  if (!(climb / distance > 0.5) || !departure.Matters(distance, now)) return;
  Break& found = *departure.untold_break;
  found.dates.change = departure.incident.what = Change::kSlope;
  found.dates.date = found.dates.earliest;
  found.before = departure.before = departure.drift;
  found.returned_to.reset();
  departure.size = distance / departure.Age(now);
  departure.incident.up = distance > 0;
}

}  // namespace

bool Alike(const Incident& a, const Incident& b) {
  constexpr std::int64_t kSlack = 2;
  return a.since.index <= b.opened.index + kSlack && b.since.index <= a.opened.index + kSlack;
}

void Incidents::Notice(const Surprise& surprise, const Scene& now, News& news) {
  const double size = surprise.after - surprise.before;
  const bool level =
      passing_ && surprise.what == Change::kLevel && passing_->incident.what == Change::kLevel;
  // What has been kept quiet must not hide something larger.
  const bool silent = passing_ && (passing_->recovery || !passing_->told);
  const bool larger =
      passing_ && surprise.what == Change::kLevel && std::abs(size) > 2 * passing_->Extent(now);
  if (!passing_ ||
      (larger && (silent || static_cast<double>(now.index() - passing_->last_rare -
                                                now.timeline.smoothing() + 1) > tuning::kBack))) {
    if (passing_ && !silent) lasting_.push_back(*passing_);
    Begin(Departure(surprise, now), now);
  } else if (level) {
    // The end of a burst is a surprise too, to the channels that it has filled.
    const double distance = passing_->Distance(1, now);
    if (!(distance / size > 0.5)) return;
    if (std::abs(size) > std::abs(passing_->size)) passing_->size = size;
    passing_->last_rare = now.index();
    passing_->charted = false;
  }
  Raise(surprise.rarity, now, news);
}

void Incidents::Notice(const Lead& lead, const Scene& now, News& news) {
  if (passing_ && !lead.by_hand && passing_->Belies(lead, now)) {
    passing_->dated = passing_->vouched = false;
  } else if (passing_) {
    passing_->Adopt(lead);
  } else {
    Begin(Departure(lead, now), now);
  }
  Raise(lead.rarity, now, news);
}

bool Incidents::Notice(const Creep::Reading& creep, const Scene& now, News& news) {
  Departure departure;
  const std::int64_t since = std::max(creep.since, now.timeline.history().first());
  departure.incident = {.since = now.timeline.MomentOf(since),
                        .what = Change::kSlope,
                        .up = creep.slope > 0,
                        .rarity = now.false_alarm_every};
  departure.cycle = now.cycle;
  departure.noticed = departure.last_rare = now.index();
  departure.reference = creep.level;
  departure.size = creep.slope;
  if (!departure.Matters(departure.Reach(now), now) || !Tell(departure, now, news)) return false;
  passing_ = Boxed(std::move(departure));
  return true;
}

void Incidents::FollowRun(const Run& chart, const std::optional<Run::Reading>& run,
                          const Scene& now, News& news) {
  std::erase_if(lasting_, [&](Departure& departure) {
    if (!departure.run || chart.Lasts(departure.incident.up)) return false;
    const Recent& recent = now.recent();
    const std::int64_t from = std::max(recent.first(), now.index() - tuning::kShortestWait);
    departure.size = (recent[now.index()].level - recent[from].level) /
                         static_cast<double>(std::max<std::int64_t>(now.index() - from, 1)) -
                     departure.before;
    Close(departure, Stage::kReturned, now, news);
    return true;
  });
  if (!run || run->since <= now.timeline.history().first()) return;
  const bool up = run->mean > run->usual;
  const auto covers = [&](const Incident& open) {
    // A run the other way, soon after, is its recovery.
    return open.what != Change::kVariance &&
           open.opened.index >= run->since - (open.up == up ? 0 : tuning::kLasting);
  };
  if (run->since <= run_told_ || std::ranges::any_of(Open(), covers)) {
    run_told_ = now.index();
    return;
  }
  Departure departure;
  departure.incident = {.since = now.timeline.MomentOf(run->since),
                        .what = Change::kSlope,
                        .up = up,
                        .rarity = run->rarity};
  departure.run = true;
  departure.cycle = now.cycle;
  departure.noticed = departure.last_rare = now.index();
  departure.drift = departure.before = run->usual;
  departure.size = run->mean - run->usual;
  departure.reference =
      now.recent()[now.index()].level - run->mean * departure.Age(now) + run->usual;
  if (!departure.Matters(departure.size * departure.Age(now), now) || !Tell(departure, now, news))
    return;
  run_told_ = now.index();
  lasting_.push_back(std::move(departure));
}

void Incidents::Begin(Departure departure, const Scene& now) {
  const auto its_run = [&](const Departure& earlier) {
    return earlier.run && earlier.incident.up == departure.incident.up &&
           departure.since() < now.index() && departure.incident.what != Change::kVariance;
  };
  if (const auto run = std::ranges::find_if(lasting_, its_run); run != lasting_.end()) {
    departure.told = true;
    departure.incident.opened = run->incident.opened;
    lasting_.erase(run);
    passing_ = Boxed(std::move(departure));
    return;
  }
  const auto undone = [&](const Departure& earlier) {
    return !earlier.run && Undoes(departure, earlier, now) && !Expired(earlier, now);
  };
  const auto found = std::find_if(lasting_.rbegin(), lasting_.rend(), undone);
  const Departure* earlier = found != lasting_.rend() ? &*found : nullptr;
  if (returned_ && departure.since() <= returned_->last_rare && Undoes(departure, *returned_, now))
    earlier = &*returned_;
  departure.recurs = departure.incident.what == Change::kLevel && passed_ &&
                     departure.incident.up == passed_->up &&
                     departure.since() - passed_->index < tuning::kLasting;
  if (earlier != nullptr) {
    departure.recovery = true;
    departure.told = earlier->told;
    departure.incident.opened = earlier->incident.opened;
  }
  passing_ = Boxed(std::move(departure));
}

void Incidents::Raise(double rarity, const Scene& now, News& news) {
  Departure& departure = *passing_;
  Incident& incident = departure.incident;
  incident.rarity = std::clamp(rarity, incident.rarity, Incident::kUnprecedented);
  const bool was_critical = incident.critical;
  incident.critical =
      was_critical || incident.rarity >= Incident::kCritical * now.false_alarm_every;
  if (departure.recovery) return;
  if (!departure.told) {
    // An alarm overstates a small change, so that is left to its break.
    const double reach = departure.Reach(now);
    if (departure.Matters(departure.dated ? reach / 2 : reach, now)) Tell(departure, now, news);
  } else if (incident.critical && !was_critical) {
    news.emplace_back(
        IncidentEvent{now.timeline.Newest(), Stage::kUpdated, departure.Describe(now)});
  }
}

// Returns false if it must wait for the next observation, since this one has opened another.
bool Incidents::Tell(Departure& departure, const Scene& now, News& news) const {
  const auto just_opened = [&](const Incident& open) { return open.opened.index == now.index(); };
  if (departure.told || std::ranges::any_of(Open(), just_opened)) return departure.told;
  departure.incident.opened = now.timeline.Newest();
  news.emplace_back(IncidentEvent{now.timeline.Newest(), Stage::kOpened, departure.Describe(now)});
  return departure.told = true;
}

void Incidents::Pass(const Scene& now, News& news) {
  Close(*passing_, Stage::kReturned, now, news);
  passed_ = {passing_->last_rare, passing_->incident.up};
  passing_ = {};
}

void Incidents::TakeForSpread(const Scene& now) { passing_->TakeForSpread(now); }

void Incidents::Last(Break found, const Scene& now, BreakLog& breaks, News& news) {
  Departure departure = *std::exchange(passing_, {});
  const Change change = departure.incident.what = found.dates.change;
  departure.before = found.before;
  departure.size = std::copysign(found.distance, found.Describe(Transform::kNone).Up() ? 1 : -1);
  departure.incident.up = departure.size > 0;

  if (departure.recovery) {
    returned_ = {};
    // The way back is a smaller share of where it starts than the way there was.
    if (departure.told &&
        departure.Matters(
            change == Change::kLevel ? 2 * departure.size : std::copysign(HUGE_VAL, departure.size),
            now))
      breaks.Announce(found, departure.incident.opened, now.timeline, news);
    const auto earlier =
        std::ranges::find_if(lasting_, [&](const Departure& d) { return Shares(d, departure); });
    if (earlier == lasting_.end() || earlier->incident.what != change) return;
    const double left = 1 + departure.size / earlier->size;
    if (change != Change::kLevel || !earlier->told) earlier->size += departure.size;
    // A level is back only when its values say so.
    if (left > 0.5 || (change == Change::kLevel && earlier->told)) return;
    Close(*earlier, Stage::kReturned, now, news);
    lasting_.erase(earlier);
    return;
  }

  // Whether it passes min_change depends on where the series was, which a long past tells best.
  constexpr std::int64_t kLongPast = 64;
  if (change == Change::kLevel && !departure.told &&
      now.channels.Usual(kLongPast) < now.channels.noise() / 2) {
    const std::int64_t since = departure.since();
    departure.reference =
        now.recent().Level(since - kLongPast, since, departure.drift, since).level;
  }

  // Changes that were too small to tell count towards this one, so that a series cannot creep away.
  const auto crept = std::ranges::find_if(lasting_, [&](const Departure& earlier) {
    return !earlier.told && earlier.incident.what == change && change != Change::kRelation &&
           Matters(std::copysign(HUGE_VAL, earlier.size), 0, now.options);
  });
  if (crept != lasting_.end() && change == Change::kSlope && !departure.told) {
    crept->size += departure.size;
    crept->untold_break->after = found.after;
    return;
  }
  if (crept != lasting_.end()) {
    found.before = departure.before -= crept->size;
    found.distance = departure.size += crept->size;
    if (change == Change::kLevel) {
      departure.reference -= crept->size;
      departure.drift = crept->drift;
      found.dates.earliest = crept->untold_break->dates.earliest;
    }
    lasting_.erase(crept);
  }
  departure.last_rare = now.index();
  departure.untold_break = Boxed(std::move(found));
  lasting_.push_back(std::move(departure));
}

// Until a level has been measured for a warm-up, it must pass min_change by two standard errors.
void Incidents::TellBreak(Departure& departure, const Scene& now, BreakLog& breaks,
                          News& news) const {
  Break& found = *departure.untold_break;
  const std::int64_t age = now.index() + 1 - found.dates.date.index;
  const std::int64_t waited = now.index() - departure.last_rare;
  double doubt = 0;
  if (found.dates.change == Change::kLevel && waited > now.options.warmup)
    TakeForLeak(departure, now);
  if (found.dates.change == Change::kLevel) {
    if (waited > now.options.warmup) return;
    if (waited > 0) departure.size = departure.Distance(age, now);
    if (age < now.options.warmup)
      doubt = 2 * now.channels.noise() / std::sqrt(static_cast<double>(age));
    if (waited > 0) found.after = found.before + departure.size;
  }
  const double reach = departure.Reach(now);
  if (!departure.Matters(std::copysign(std::max(0.0, std::abs(reach) - doubt), reach), now)) return;
  if (found.dates.change == Change::kSlope && waited > now.options.warmup) {
    departure.size = reach / departure.Age(now);
    found.after = found.before + departure.size;
  }
  if (!Tell(departure, now, news)) return;
  breaks.Announce(found, departure.incident.opened, now.timeline, news);
  departure.untold_break = {};
}

std::optional<PlainChange> Incidents::Review(const Scene& now, BreakLog& breaks, News& news) {
  if (passing_ && Expired(*passing_, now) && !passing_->recovery) {
    Close(*passing_, Stage::kAccepted, now, news);
    passing_ = {};
  }
  constexpr std::size_t kMostLasting = 8;
  while (lasting_.size() > kMostLasting) {
    Close(lasting_.front(), Stage::kAccepted, now, news);
    lasting_.erase(lasting_.begin());
  }
  std::optional<PlainChange> way_back;
  for (std::size_t i = lasting_.size(); i-- > 0;) {
    Departure& departure = lasting_[i];
    if (departure.untold_break) TellBreak(departure, now, breaks, news);
    // What was too small to tell is kept, since it may yet add up.
    const bool expired = Expired(departure, now);
    const bool kept =
        !departure.told && Matters(std::copysign(HUGE_VAL, departure.size), 0, now.options);
    if (expired && kept && departure.incident.what != Change::kSlope) continue;
    if (!way_back && !departure.run && departure.IsBack(now)) {
      Departure gone = std::move(departure);
      lasting_.erase(lasting_.begin() + static_cast<std::ptrdiff_t>(i));
      Close(gone, Stage::kReturned, now, news);
      way_back = WayBack(std::move(gone), now);
    } else if (expired && !kept) {
      Close(departure, Stage::kAccepted, now, news);
      lasting_.erase(lasting_.begin() + static_cast<std::ptrdiff_t>(i));
    }
  }
  // A slope that has just been told takes in the smaller changes that were part of it.
  const auto new_slope = [&](const Departure& d) {
    return d.told && d.incident.what == Change::kSlope && d.incident.opened.index == now.index();
  };
  if (std::ranges::any_of(lasting_, new_slope))
    std::erase_if(lasting_, [](const Departure& d) {
      return !d.told && d.incident.what != Change::kVariance;
    });
  return way_back;
}

// A return that only the median shows gets a break if a chart or a channel comes to see it too.
std::optional<PlainChange> Incidents::WayBack(Departure gone, const Scene& now) {
  const bool seen = passing_ && passing_->recovery && Shares(*passing_, gone) &&
                    passing_->incident.what == Change::kLevel;
  const std::int64_t since = gone.since();
  const double after = gone.Expected(now) + gone.Distance(gone.Look(now), now);
  const double size = gone.size;
  // A new slope that has carried the series back is no step.
  const Timeline::Regime& regime = now.timeline.believed_regime();
  const bool carried = regime.cause == Change::kSlope && regime.start.index > since;
  // Nor has a walk stepped, which has only wandered back.
  const bool walks = now.channels.Usual(tuning::kLongestTrial) > 2 * now.channels.noise();
  const bool plain = gone.incident.what == Change::kLevel && !carried && !walks &&
                     (gone.vouched || std::abs(size) > 2 * gone.Ordinary(now));
  gone.last_rare = now.index();
  returned_ = Boxed(std::move(gone));
  if (!seen && (passing_ || !plain)) return std::nullopt;
  if (!seen)
    Begin(Departure(Surprise{0, Change::kLevel, since + 1, after + size, after}, now), now);
  std::optional<PlainChange> step = passing_->recovery ? passing_->Lasted(1, now) : std::nullopt;
  if (step && !step->reading.Alarmed()) step.reset();
  if (!step) passing_ = {};
  return step;
}

void Incidents::Accept(const Scene& now, News& news) {
  for (Departure& departure : lasting_) Close(departure, Stage::kAccepted, now, news);
  if (passing_) Close(*passing_, Stage::kAccepted, now, news);
  *this = {};
}

void Incidents::Shift(double by) {
  for (Departure& departure : lasting_) departure.reference += by;
  if (passing_) passing_->reference += by;
}

void Incidents::Explain(const Scene& now, News& news) {
  for (Departure& departure : lasting_) {
    departure.drift = 0;
    departure.cycle = now.cycle;
    departure.reference = now.recent().Level(now.index() - Window::kOld, now.index() + 1).level;
    Close(departure, Stage::kAccepted, now, news);
  }
  lasting_.clear();
  returned_ = {};
}

void Incidents::Remeasure(std::int64_t since, const Scene& now) {
  if (lasting_.empty() || lasting_.back().last_rare < since) return;
  Departure& latest = lasting_.back();
  if (latest.incident.what == Change::kLevel)
    latest.size = latest.Distance(now.index() + 1 - since, now);
}

void Incidents::Rewind(std::int64_t index) {
  const auto later = [&](const Departure& departure) { return departure.last_rare >= index; };
  std::erase_if(lasting_, later);
  if (passing_ && later(*passing_)) passing_ = {};
  if (returned_ && later(*returned_)) returned_ = {};
  run_told_ = std::min(run_told_, index - 1);
}

void Incidents::Succeed(std::vector<Incident> unmatched, News& second, std::int64_t earliest,
                        const Scene& now, BreakLog& breaks, News& news) {
  const auto succeed = [&](Departure& departure) {
    if (!departure.told || departure.recovery) return false;
    const Moment own = departure.incident.opened;
    const auto old = std::ranges::find_if(
        unmatched, [&](const Incident& incident) { return Alike(incident, departure.incident); });
    if (old != unmatched.end()) {
      departure.incident.opened = old->opened;
      departure.incident.since =
          std::min(old->since, departure.incident.since,
                   [](const Moment& a, const Moment& b) { return a.index < b.index; });
      departure.incident.critical = old->critical;
      unmatched.erase(old);
    } else if (own.index < earliest) {
      return true;
    } else {
      news.emplace_back(
          IncidentEvent{now.timeline.Newest(), Stage::kOpened, departure.Describe(now)});
    }
    const Moment name = departure.incident.opened;
    breaks.RenameIncident(own, name);
    for (MonitorNews& item : second) {
      std::visit(
          [&](auto& event) {
            if constexpr (requires { event.incident->index; }) {
              if (event.incident && event.incident->index == own.index) event.incident = name;
            }
          },
          item);
    }
    return false;
  };
  std::erase_if(lasting_, succeed);
  if (passing_ && succeed(*passing_)) passing_ = {};
  for (const Incident& gone : unmatched) {
    const bool returned = std::ranges::any_of(second, [&](const MonitorNews& item) {
      const auto* event = std::get_if<IncidentEvent>(&item);
      return event != nullptr && event->step == Stage::kReturned && Alike(event->incident, gone);
    });
    const Moment at = now.timeline.history().empty() ? gone.opened : now.timeline.Newest();
    news.emplace_back(IncidentEvent{at, returned ? Stage::kReturned : Stage::kWithdrawn, gone});
  }
}

bool Incidents::Precede(std::int64_t end) const {
  const auto past = [&](const Departure& departure) { return departure.since() < end; };
  return std::ranges::all_of(lasting_, [&](const Departure& d) { return past(d); }) &&
         (!passing_ || past(*passing_));
}

const Departure* Incidents::Oldest() const {
  const auto told = std::ranges::find_if(lasting_, &Departure::told);
  if (told != lasting_.end()) return &*told;
  return passing_ && passing_->told && !passing_->recovery ? &*passing_ : nullptr;
}

std::vector<Incident> Incidents::Open() const {
  std::vector<Incident> open;
  for (const Departure& departure : lasting_) {
    if (departure.told) open.push_back(departure.incident);
  }
  if (passing_ && passing_->told && !passing_->recovery) open.push_back(passing_->incident);
  return open;
}

}  // namespace breakwatch
