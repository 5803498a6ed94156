#include "daemon/engine/announcer.h"

#include <algorithm>

namespace breakwatch {

void Announcer::SetLearning(bool learning, std::optional<std::int64_t> latest) {
  learning_ = learning;
  if (!learning) learnt_through_ = latest;
}

void Announcer::Emit(v1::Event event, Context& context) {
  if (learning_ && !event.has_incident()) event.set_learnt(true);
  if (grouped_ && event.has_incident())
    TellGroups(MemberNews::Kind::kIncident, context).incident = std::make_unique<v1::Event>(event);
  context.outputs.push_back({{id_, ++ordinal_}, std::move(event)});
}

MemberNews& Announcer::TellGroups(MemberNews::Kind kind, Context& context) const {
  return context.for_groups.emplace_back(
      MemberNews{.series = id_, .label = &label_, .kind = kind, .learnt = learning_});
}

void Announcer::TellGroups(const Monitor& monitor, bool stamped, Context& context) const {
  if (monitor.history().empty()) return;
  const Moment latest{monitor.history().end() - 1, monitor.history().newest().stamp};
  const std::optional<Judgement> judgement = monitor.LatestJudgement();
  MemberNews& news = TellGroups(!judgement              ? MemberNews::Kind::kNoValue
                                : Muted(label_, latest) ? MemberNews::Kind::kMuted
                                                        : MemberNews::Kind::kValue,
                                context);
  news.ticks = latest.stamp;
  if (stamped) news.stamp = {label_.calendar, latest.stamp};
  if (judgement) news.judgement = *judgement;
}

void Announcer::Emit(v1::Event event, const std::optional<Moment>& incident, Context& context) {
  if (const auto id = incidents_.IdOf(incident)) event.set_incident_id(*id);
  Emit(std::move(event), context);
}

// A break or an incident is muted by its date, not by when it was found: one that begins in a
// maintenance window stays quiet however late it shows, and one from before the window is not lost
// to it.
void Announcer::EmitEvents(const Monitor& monitor, Context& context) {
  const std::optional<double> step = monitor.spacing().SecondsPerStep();
  for (MonitorNews& event : context.events) {
    if (const auto* ready = std::get_if<ReadyEvent>(&event)) {
      watch_ = {};
      Emit(ToEvent(label_, *ready), context);
    } else if (const auto* news = std::get_if<IncidentEvent>(&event)) {
      if (news->step == IncidentEvent::Step::kOpened && Muted(label_, news->incident.since))
        continue;
      if (auto told = incidents_.Tell(label_, *news, monitor.spacing(), monitor.scale(), learning_))
        Emit(*std::move(told), context);
    } else if (const auto* found = std::get_if<BreakEvent>(&event)) {
      if (Muted(label_, found->date)) continue;
      std::erase_if(standing_, [&](const Announcement& old) {
        return old.at.index < monitor.history().first();
      });
      standing_.push_back(
          {found->at, found->date, found->earliest, found->latest, found->shift.change});
      Emit(ToEvent(label_, *found, NameOfStep(step), monitor.scale()), found->incident, context);
    } else if (const auto* outlier = std::get_if<OutlierEvent>(&event)) {
      if (!Muted(label_, outlier->at))
        Emit(ToEvent(label_, *outlier, monitor.scale()), outlier->incident, context);
    } else {
      auto& request = std::get<ClassificationRequest>(event);
      watch_.Note(request, label_.settings->classifier.level);
      if (!Muted(label_, request.announced)) Emit(std::move(request), monitor, {}, context);
    }
  }
  context.events.clear();
}

void Announcer::Emit(ClassificationRequest request, const Monitor& monitor, Verdict held,
                     Context& context) {
  verdict_stamp_ = request.at.stamp;
  // The last word on a break of the past may come long after it.
  const bool learnt =
      learning_ || (held == Verdict::kInconclusive && request.announced.stamp <= learnt_through_);
  std::optional<std::string> id = incidents_.IdOf(request.incident);
  auto job = std::make_shared<ClassificationJob>(ClassificationJob{
      label_, monitor.spacing().SecondsPerStep(), PackedRequest(std::move(request)),
      !std::exchange(classified_, true), std::move(id), held, learnt});
  context.outputs.push_back({{id_, ++ordinal_}, std::move(job)});
}

void Announcer::ReviewVerdict(const Monitor& monitor, Context& context) {
  std::optional<VerdictWatch::Turn> turn = watch_.Look(monitor, label_.settings->classifier.level);
  if (!turn || Muted(label_, turn->present.at)) return;
  // Clients read a break's dates from every classification, so it names the last break, or else
  // the first kept observation.
  ClassificationRequest& present = turn->present;
  const auto moment = [&](std::size_t row) {
    return Moment{present.sample.indices[row], present.stamps[row]};
  };
  present.announced = present.date = standing_.empty() ? moment(0) : standing_.back().date;
  const Moment start = moment(present.sample.segments.back().start);
  if (!standing_.empty() && standing_.back().Overlaps({{}, start, start, start}))
    present.date = start;
  Emit(std::move(present), monitor, turn->held, context);
}

void Announcer::BeginSilence(const Moment& last, Context& context) {
  v1::Event stale = StaleEvent(label_, last, label_.settings->stale_after.value_or(0));
  if (!Muted(label_, last)) {
    v1::Event opening = incidents_.OpenSilence(label_, last, learning_);
    stale.set_incident_id(opening.incident_id());
    Emit(std::move(opening), context);
  }
  Emit(std::move(stale), context);
}

void Announcer::EndSilence(const Moment& next, Context& context) {
  if (auto closing = incidents_.CloseSilence(label_, next)) Emit(*std::move(closing), context);
}

void Announcer::CloseIncidents(const Moment& last, v1::Incident::Ending ending, Context& context) {
  for (v1::Event& closing : incidents_.CloseAll(label_, last, ending))
    Emit(std::move(closing), context);
}

void Announcer::ReopenIncidents(const Monitor& monitor, const Moment& last, Context& context) {
  for (const Incident& incident : monitor.Status().incidents) {
    if (Muted(label_, incident.since)) continue;
    const IncidentEvent news{last, IncidentEvent::Step::kOpened, incident};
    if (auto told =
            incidents_.Tell(label_, news, monitor.spacing(), monitor.scale(), learning_, true))
      Emit(*std::move(told), context);
  }
}

void Announcer::KeepIncidentsOf(const Monitor& monitor, const Moment& last, Context& context) {
  for (v1::Event& closing : incidents_.KeepOnly(label_, last, monitor.Status().incidents))
    Emit(std::move(closing), context);
}

void Announcer::Renumber(const Renumbering& renumbered) {
  for (Announcement& made : standing_) renumbered.Apply(made);
  incidents_.Renumber(renumbered);
}

std::vector<Announcement> Announcer::Withdraw(const std::vector<Announcement>& breaks) {
  std::vector<Announcement> withdrawn;
  for (const Announcement& gone : breaks) {
    const auto same = [&](const Announcement& made) { return made.Overlaps(gone); };
    auto found = std::ranges::find(standing_, gone.date.index,
                                   [](const Announcement& made) { return made.date.index; });
    if (found == standing_.end()) found = std::ranges::find_if(standing_, same);
    if (found == standing_.end()) continue;
    withdrawn.push_back(*found);
    standing_.erase(found);
    classified_ = false;
    watch_ = {};
  }
  return withdrawn;
}

void Announcer::Amend(std::uint64_t ordinal, const std::vector<Announcement>& said,
                      const std::vector<Announcement>& unsaid) {
  const auto time = [](const Announcement& made) { return made.at.index; };
  ordinal_ = ordinal;
  std::erase_if(standing_, [&](const Announcement& made) {
    return std::ranges::count(unsaid, time(made), time) > 0;
  });
  standing_.insert(standing_.end(), said.begin(), said.end());
  std::ranges::stable_sort(standing_, {}, time);
  classified_ = classified_ || !said.empty();
}

void Announcer::Amend(const v1::Event& said, const Moment& last, Context& context) {
  if (auto closing = incidents_.Amend(label_, last, said)) Emit(*std::move(closing), context);
}

void Announcer::Clear() {
  incidents_ = {};
  standing_.clear();
  classified_ = false;
}

}  // namespace breakwatch
