#include "daemon/engine/incident_log.h"

#include <fmt/format.h>

#include <algorithm>

#include "daemon/messages/incident_sentences.h"
#include "daemon/messages/labels.h"
#include "daemon/runtime/checksum.h"

namespace breakwatch {
namespace {

using Step = IncidentEvent::Step;

// A break or a final classification can follow its incident's close.
constexpr std::ptrdiff_t kClosedRemembered = 8;

static_assert(v1::Incident::WHAT_SILENCE == NamesOf(Change{}).size() + 1);

bool Same(const std::optional<Moment>& a, const Moment& b) {
  return a && a->index == b.index && a->stamp == b.stamp;
}

void Place(v1::Event& event, const SeriesLabel& label, const Moment& at) {
  event.set_index(at.index);
  event.set_time(label.Time(at.stamp));
}

v1::Event Opening(const SeriesLabel& label, const std::string& id, const Moment& at,
                  const Moment& since) {
  v1::Event event;
  event.set_kind(v1::KIND_INCIDENT);
  event.set_series(label.name);
  Place(event, label, at);
  event.set_incident_id(id);
  AddLabels(event, label.settings->labels, label.settings->runbook);
  v1::Incident& incident = *event.mutable_incident();
  incident.set_state(v1::Incident::STATE_OPENED);
  incident.set_since_index(since.index);
  incident.set_since_time(label.Time(since.stamp));
  incident.set_severity(v1::Incident::SEVERITY_WARNING);
  return event;
}

void Describe(v1::Incident& told, const Incident& incident) {
  told.set_what(static_cast<v1::Incident::What>(static_cast<int>(incident.what) + 1));
  told.set_direction(incident.up ? v1::DIRECTION_UP : v1::DIRECTION_DOWN);
  told.set_value(incident.value);
  told.set_expected(incident.expected);
  told.set_rarity(incident.rarity);
}

// It keeps the severity of `latest`, by which receivers know what it closes.
v1::Event Closing(const v1::Event& latest, const SeriesLabel& label, const Moment& at,
                  v1::Incident::Ending ending, const Incident* present = nullptr) {
  v1::Event event = latest;
  event.clear_seq();
  Place(event, label, at);
  v1::Incident& incident = *event.mutable_incident();
  incident.set_state(v1::Incident::STATE_CLOSED);
  incident.set_ending(ending);
  if (present != nullptr) Describe(incident, *present);
  event.set_message(ClosingSentence(event, latest.incident(), label.settings->monitor.transform));
  return event;
}

v1::Incident::Ending EndingOf(Step step) {
  return step == Step::kReturned   ? v1::Incident::ENDING_RETURNED
         : step == Step::kAccepted ? v1::Incident::ENDING_ACCEPTED
                                   : v1::Incident::ENDING_WITHDRAWN;
}

}  // namespace

// The id comes from the stamp and not the index, so that daemons which began to watch a series at
// different times agree on it.
IncidentLog::Told& IncidentLog::Add(const SeriesLabel& label, const std::optional<Moment>& opened,
                                    std::int64_t stamp) {
  std::string id = fmt::format("{}\n{}\n{}", label.name, stamp, opened.has_value());
  do {
    id = fmt::format("{:016x}", Checksum(id));
  } while (std::ranges::count(told_, id, &Told::id) > 0);
  if (std::ranges::count(told_, nullptr, &Told::latest) >= kClosedRemembered)
    told_.erase(std::ranges::find(told_, nullptr, &Told::latest));
  return told_.emplace_back(Told{opened, std::move(id)});
}

std::optional<v1::Event> IncidentLog::Tell(const SeriesLabel& label, const IncidentEvent& news,
                                           const Spacing& spacing, double scale, bool learning,
                                           bool again) {
  const Incident& incident = news.incident;
  const auto known = std::ranges::find_if(
      told_, [&](const Told& told) { return told.latest && Same(told.opened, incident.opened); });
  Told* told = known == told_.end() ? nullptr : &*known;
  v1::Event event;
  if (told == nullptr) {
    if (news.step != Step::kOpened) return std::nullopt;
    told = &Add(label, incident.opened, (again ? news.at : incident.opened).stamp);
    event = Opening(label, told->id, news.at, incident.since);
    if (incident.what == Change::kLevel && scale > 0)
      event.mutable_incident()->set_noise(
          NoiseAt(incident.expected, scale, label.settings->monitor.transform));
    if (learning) event.set_learnt(true);
  } else if (news.step == Step::kOpened || news.step == Step::kUpdated) {
    event = *told->latest;
    if (!incident.critical || event.incident().severity() == v1::Incident::SEVERITY_CRITICAL)
      return std::nullopt;
    Place(event, label, news.at);
    event.mutable_incident()->set_state(v1::Incident::STATE_UPDATED);
    if (!learning) event.clear_learnt();
  } else {
    return Closing(*std::exchange(told->latest, nullptr), label, news.at, EndingOf(news.step),
                   &incident);
  }
  Describe(*event.mutable_incident(), incident);
  if (incident.critical) event.mutable_incident()->set_severity(v1::Incident::SEVERITY_CRITICAL);
  event.set_message(IncidentSentence(event, label.settings->monitor.transform,
                                     NameOfStep(spacing.SecondsPerStep()),
                                     spacing.SecondsPerObservation()));
  told->latest = std::make_shared<const v1::Event>(event);
  return event;
}

v1::Event IncidentLog::OpenSilence(const SeriesLabel& label, const Moment& last, bool learning) {
  Told& told = Add(label, std::nullopt, last.stamp);
  v1::Event event = Opening(label, told.id, last, last);
  if (learning) event.set_learnt(true);
  event.mutable_incident()->set_what(v1::Incident::WHAT_SILENCE);
  event.set_message(SilenceSentence(event, label.settings->stale_after.value_or(0)));
  told.latest = std::make_shared<const v1::Event>(event);
  return event;
}

std::optional<v1::Event> IncidentLog::CloseSilence(const SeriesLabel& label, const Moment& next) {
  for (Told& told : told_) {
    if (!told.latest || told.opened) continue;
    return Closing(*std::exchange(told.latest, nullptr), label, next,
                   v1::Incident::ENDING_RETURNED);
  }
  return std::nullopt;
}

IncidentLog::Events IncidentLog::CloseAll(const SeriesLabel& label, const Moment& at,
                                          v1::Incident::Ending ending) {
  Events events;
  for (Told& told : told_) {
    if (!told.latest) continue;
    events.push_back(Closing(*std::exchange(told.latest, nullptr), label, at, ending));
  }
  return events;
}

IncidentLog::Events IncidentLog::KeepOnly(const SeriesLabel& label, const Moment& at,
                                          const std::vector<Incident>& kept) {
  Events events;
  for (Told& told : told_) {
    const auto same = [&](const Incident& incident) { return Same(told.opened, incident.opened); };
    if (!told.latest || !told.opened || std::ranges::any_of(kept, same)) continue;
    events.push_back(
        Closing(*std::exchange(told.latest, nullptr), label, at, v1::Incident::ENDING_WITHDRAWN));
  }
  return events;
}

std::optional<v1::Event> IncidentLog::Amend(const SeriesLabel& label, const Moment& at,
                                            const v1::Event& said) {
  const bool closed = said.incident().has_ending();
  const auto told = std::ranges::find(told_, said.incident_id(), &Told::id);
  if (told == told_.end() || !told->latest) {
    if (closed) return std::nullopt;
    return Closing(said, label, at, v1::Incident::ENDING_WITHDRAWN);
  }
  auto latest = std::make_shared<v1::Event>(said);
  latest->clear_seq();
  told->latest = closed ? nullptr : std::move(latest);
  return std::nullopt;
}

void IncidentLog::Renumber(const Renumbering& renumbered) {
  const auto moved = [&](std::uint64_t index) {
    return renumbered(static_cast<std::int64_t>(index));
  };
  for (Told& told : told_) {
    if (told.opened) told.opened->index = renumbered(told.opened->index);
    if (!told.latest) continue;
    auto latest = std::make_shared<v1::Event>(*told.latest);
    latest->set_index(moved(latest->index()));
    latest->mutable_incident()->set_since_index(moved(latest->incident().since_index()));
    told.latest = std::move(latest);
  }
}

std::optional<std::string> IncidentLog::IdOf(const std::optional<Moment>& opened) const {
  for (auto told = told_.rbegin(); opened && told != told_.rend(); ++told) {
    if (Same(told->opened, *opened)) return told->id;
  }
  return std::nullopt;
}

std::vector<const v1::Event*> IncidentLog::Open() const {
  std::vector<const v1::Event*> open;
  for (const Told& told : told_) {
    if (told.latest) open.push_back(told.latest.get());
  }
  return open;
}

void IncidentLog::Persist(ArchiveWriter& archive) const {
  archive(told_.size());
  for (const Told& told : told_) {
    RecordWriter record(archive);
    record(1, told.opened)(2, told.id);
    if (told.latest) record(3, told.latest->SerializeAsString());
  }
}

void IncidentLog::Persist(ArchiveReader& archive) {
  told_.clear();
  for (std::size_t left = archive.Length(); left > 0; --left) {
    Told& told = told_.emplace_back();
    Record(archive)(1, told.opened)(2, told.id).With(3, [&](ArchiveReader& part) {
      auto latest = std::make_shared<v1::Event>();
      ArchiveReader::Require(latest->ParseFromString(part.Read<std::string>()));
      told.latest = std::move(latest);
    });
  }
}

}  // namespace breakwatch
