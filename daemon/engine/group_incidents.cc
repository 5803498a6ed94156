// The course of a Group's incidents. One stays open for as long as any member's incident that it
// speaks for, so that a sink which is told of the group alone misses nothing.

#include <fmt/format.h>

#include "daemon/engine/group.h"
#include "daemon/messages/group_sentences.h"
#include "daemon/runtime/checksum.h"

namespace breakwatch {
namespace {

using Told = v1::Incident;

std::int64_t TicksOf(const std::string& time) { return ParseStamp(time).value_or(Stamp()).ticks; }

}  // namespace

bool Group::Episode::Covers(const OwnIncident& own) const {
  return own.since >= from && own.since <= to &&
         (latest.count() > named.size() || std::ranges::count(named, own.place) > 0);
}

void Group::Episode::Persist(ArchiveWriter& archive) const {
  Record(archive)(1, move)(2, found)(3, ended)(4, lasted)(5, from)(6, to)(7, named)(
      8, latest.SerializeAsString());
}

void Group::Episode::Persist(ArchiveReader& archive) {
  std::string bytes;
  Record(archive)(1, move)(2, found)(3, ended)(4, lasted)(5, from)(6, to)(7, named)(8, bytes);
  ArchiveReader::Require(latest.ParseFromString(bytes) && IsIndex(found) &&
                         IsIndex(ended.value_or(0)));
}

bool Group::Reached(std::optional<std::int64_t> stamp) const {
  return stamp && newest() >= 0 && KeyOf(*stamp) <= KeyOf(StampOf(newest()));
}

void Group::Emit(v1::Event event, Outputs& outputs) {
  outputs.push_back({{IdOf(name_), ++ordinal_}, std::move(event)});
}

void Group::Note(std::uint32_t place, const v1::Event& incident) {
  const Told& told = incident.incident();
  if (told.state() == Told::STATE_OPENED) {
    own_.push_back(
        {place, incident.incident_id(), TicksOf(told.since_time()), TicksOf(incident.time())});
  } else if (told.has_ending()) {
    const auto own = std::find_if(own_.rbegin(), own_.rend(), [&](const OwnIncident& one) {
      return one.place == place && one.id == incident.incident_id();
    });
    if (own == own_.rend()) return;
    own->closed = TicksOf(incident.time());
    own->ending = told.ending();
  }
}

// A move is the way back from an earlier one, or more of the latest, or new.
void Group::Notice(const GroupBreak& found, Outputs& outputs) {
  const auto undone = std::find_if(episodes_.rbegin(), episodes_.rend(), [&](const Episode& one) {
    return found.lasted && !found.sudden && one.lasted && one.move.UndoneBy(found);
  });
  const bool recovery = undone != episodes_.rend();
  const bool goes_on =
      !episodes_.empty() &&
      (episodes_.back().ended ? found.date <= episodes_.back().found
                              : found.at - episodes_.back().found <= tuning::kLasting ||
                                    found.date <= episodes_.back().found);
  if (!recovery && !goes_on) Open(found, outputs);
  Episode& episode = recovery ? *undone : episodes_.back();
  if (!recovery && episode.ended) return;

  if (!episode.told() && !recovery && goes_on && found.lasted) {
    // It was too small to tell at first.
    episodes_.pop_back();
    return Notice(found, outputs);
  }
  if (episode.told() && !recovery) Update(episode, found, outputs);
  if (!found.lasted) return;
  if (!recovery && !std::exchange(episode.lasted, true)) episode.move = GroupMove(found, detector_);
  if (!episode.told() || episode.latest.incident().ending() == Told::ENDING_WITHDRAWN) return;
  std::vector<std::uint32_t> named;
  v1::Event event = EventOf(found, episode, named);
  if (named.empty()) return;
  event.set_kind(v1::KIND_GROUP_BREAK);
  event.set_incident_id(episode.latest.incident_id());
  event.set_break_index(found.date);
  event.set_break_time(Time(StampOf(found.date)));
  event.set_change(found.change == Change::kLevel ? v1::CHANGE_LEVEL : v1::CHANGE_VARIANCE);
  event.set_message(GroupSentence(event, SecondsPerRound()));
  ++breaks_;
  Emit(std::move(event), outputs);
}

void Group::Open(const GroupBreak& found, Outputs& outputs) {
  constexpr std::int64_t kSlack = 2;  // Rounds by which a member may date its own move earlier.
  Episode& episode = episodes_.emplace_back(
      Episode{.move = GroupMove(found, detector_),
              .found = found.at,
              .from = StampOf(std::max(found.date - kSlack, detector_.table().first()))});
  Update(episode, found, outputs);
}

// Tells of it for the first time, or again if it has turned critical or half as many more move.
void Group::Update(Episode& episode, const GroupBreak& found, Outputs& outputs) {
  Episode next = episode;
  next.to = StampOf(found.at) + (calendar_ == Calendar::kInstant ? std::llround(step_) : 0);
  next.named.clear();
  v1::Event event = EventOf(found, next, next.named);
  const v1::Event& last = episode.latest;
  const double rarity =
      std::clamp(found.rarity, last.incident().rarity(), Incident::kUnprecedented);
  const bool critical = rarity >= Incident::kCritical * Budget();
  const bool wider = 2 * event.count() > 3 * last.count();
  if (!wider &&
      (!episode.told() || !critical || last.incident().severity() == Told::SEVERITY_CRITICAL))
    return;

  if (wider) {
    event.set_kind(v1::KIND_INCIDENT);
    event.set_incident_id(fmt::format(
        "{:016x}", Checksum(fmt::format("{}\n{}\ngroup", name_, StampOf(episode.found)))));
    const v1::GroupMember& first = event.members(0);
    Told& told = *event.mutable_incident() = last.incident();
    told.set_what(found.change == Change::kLevel ? Told::WHAT_LEVEL : Told::WHAT_SPREAD);
    told.set_direction(first.direction());
    told.set_value(first.value());
    told.set_expected(first.expected());
    next.move = GroupMove(found, detector_);
    next.latest = std::move(event);
  } else {
    next = episode;
    next.latest.set_index(found.at);
    next.latest.set_time(Time(StampOf(found.at)));
    if (!learning_) next.latest.clear_learnt();
  }
  Told& told = *next.latest.mutable_incident();
  if (episode.told()) {
    // Labels are an alert's identity, and members may have come since.
    next.latest.set_incident_id(last.incident_id());
    *next.latest.mutable_labels() = last.labels();
  } else {
    told.set_since_index(found.date);
    told.set_since_time(Time(StampOf(found.date)));
  }
  told.set_state(episode.told() ? Told::STATE_UPDATED : Told::STATE_OPENED);
  told.set_rarity(rarity);
  if (told.severity() != Told::SEVERITY_CRITICAL)
    told.set_severity(critical ? Told::SEVERITY_CRITICAL : Told::SEVERITY_WARNING);
  next.latest.set_message(GroupSentence(next.latest, SecondsPerRound()));
  episode = std::move(next);
  Emit(episode.latest, outputs);
}

// A failure often takes some rounds to reach its members, and the pool is deaf just after an alarm.
void Group::Widen(Outputs& outputs) {
  if (episodes_.empty() || !episodes_.back().told() || episodes_.back().ended) return;
  Episode& episode = episodes_.back();
  if (newest() - episode.found > 2 * std::int64_t{tuning::kLasting}) return;
  const auto left_out = std::ranges::count_if(own_, [&](const OwnIncident& own) {
    return own.since >= episode.from && Reached(own.opened) && !Reached(own.closed) &&
           !episode.Covers(own);
  });
  if (2 * left_out > episode.latest.count()) {
    Update(episode, Attribute(detector_.table(), episode.found - 1, Change::kLevel, true), outputs);
  }
}

// Where most movers have incidents of their own, those say when it is over.
std::optional<Told::Ending> Group::EndingOf(const Episode& episode) const {
  std::array<std::uint32_t, Told::Ending_ARRAYSIZE> endings{};
  std::uint32_t closed = 0;
  for (const OwnIncident& own : own_) {
    if (!Reached(own.opened) || !episode.Covers(own)) continue;
    if (!Reached(own.closed)) return std::nullopt;
    ++endings[own.ending];
    ++closed;
  }
  if (closed > 0 && 2 * closed >= episode.latest.count())
    return static_cast<Told::Ending>(std::ranges::max_element(endings) - endings.begin());
  if (episode.move.IsBack()) return Told::ENDING_RETURNED;
  const MonitorOptions& options = all_->defaults.monitor;
  const std::optional<double> seconds = SecondsPerRound();
  const double longest = options.accept_after_seconds && seconds
                             ? *options.accept_after_seconds / *seconds
                             : options.accept_after;
  if (static_cast<double>(newest() - episode.found) >= longest) return Told::ENDING_ACCEPTED;
  return std::nullopt;
}

void Group::Review(Outputs& outputs) {
  for (Episode& episode : episodes_) {
    if (const auto ending = episode.ended ? std::nullopt : EndingOf(episode))
      Close(episode, *ending, outputs);
  }
  std::erase_if(episodes_, [&](const Episode& episode) {
    return episode.ended && newest() - *episode.ended > tuning::kLongestTrial;
  });
  std::erase_if(own_, [&](const OwnIncident& own) {
    return Reached(own.closed) && std::ranges::none_of(episodes_, [&](const Episode& episode) {
             return !episode.ended && episode.Covers(own);
           });
  });
}

void Group::Close(Episode& episode, Told::Ending ending, Outputs& outputs) {
  episode.ended = newest();
  if (!episode.told()) return;
  v1::Event& event = episode.latest;
  event.set_index(newest());
  event.set_time(Time(StampOf(newest())));
  event.mutable_incident()->set_state(Told::STATE_CLOSED);
  event.mutable_incident()->set_ending(ending);
  event.set_message(GroupSentence(event, SecondsPerRound()));
  Emit(event, outputs);
}

void Group::CloseIncidents(Told::Ending ending, Outputs& outputs) {
  for (Episode& episode : episodes_) {
    if (!episode.ended) Close(episode, ending, outputs);
  }
}

std::vector<const v1::Event*> Group::OpenIncidents() const {
  std::vector<const v1::Event*> open;
  for (const Episode& episode : episodes_) {
    if (episode.told() && !episode.ended) open.push_back(&episode.latest);
  }
  return open;
}

std::vector<Group::Covered> Group::CoveredIncidents() const {
  std::vector<Covered> covered;
  for (const Episode& episode : episodes_) {
    for (const OwnIncident& own : own_) {
      if (episode.told() && !episode.ended && !own.closed && episode.Covers(own))
        covered.push_back({members_[own.place].id, own.id, episode.latest.incident_id()});
    }
  }
  return covered;
}

}  // namespace breakwatch
