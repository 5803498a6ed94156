#include "daemon/sinks/group_gate.h"

#include <algorithm>

#include "daemon/runtime/checksum.h"

namespace breakwatch {
namespace {

// A round that takes longer to fill is not worth an alert's delay.
constexpr std::int64_t kLongestHold = 60;
// A member's last break and classification can follow the close.
constexpr std::ptrdiff_t kClosedRemembered = 16;

std::uint64_t KeyOf(const v1::Event& event, bool of_incident) {
  return Checksum(event.incident_id()) * 2 + (of_incident ? 1 : 0);
}

const std::string& DateOf(const v1::Event& event) {
  return event.has_incident()     ? event.incident().since_time()
         : event.has_break_time() ? event.break_time()
                                  : event.time();
}

// A group says nothing of a member's silence.
bool OfAMove(const v1::Event& event) {
  return event.has_incident_id() && event.kind() != v1::KIND_STALE &&
         event.incident().what() != v1::Incident::WHAT_SILENCE;
}

bool HasJudged(const v1::GroupStatus& group, const std::string& time) {
  const std::optional<Stamp> last = ParseStamp(group.last_time());
  const std::optional<Stamp> stamp = ParseStamp(time);
  return group.waiting() == 0 || group.state() != "monitoring" || !last || !stamp ||
         !SameTicks(last->calendar, stamp->calendar) || last->ticks >= stamp->ticks;
}

}  // namespace

std::vector<std::string> GroupGate::GroupsOf(const v1::Event& event) const {
  std::vector<std::string> names;
  for (const GroupSettings& group : groups_) {
    if (group.Has(event.series())) names.push_back(group.NameFor(event.series()));
  }
  return names;
}

GroupGate::Cover* GroupGate::DropperOf(Key key) {
  const auto found = std::ranges::find_if(
      covers_, [&](const Cover& cover) { return std::ranges::binary_search(cover.dropped, key); });
  return found == covers_.end() ? nullptr : &*found;
}

void GroupGate::Drop(const v1::Event& event, Cover& cover) {
  const Key key = KeyOf(event, event.has_incident());
  const auto place = std::ranges::lower_bound(cover.dropped, key);
  if (place == cover.dropped.end() || *place != key) cover.dropped.insert(place, key);
  changed_ = true;
  if (event.incident().has_ending()) {
    open_.erase(key);
  } else if (event.has_incident()) {
    open_[key] = event;
  }
}

bool GroupGate::TryToCover(const Held& held) {
  const v1::Event& first = held.events.front();
  const std::optional<Stamp> date = ParseStamp(DateOf(first));
  for (Cover& cover : covers_) {
    const std::optional<Period> period = ParsePeriod(cover.period);
    if (cover.closed || std::ranges::count(held.groups, cover.group) == 0 || !date || !period ||
        !period->Contains(*date) ||
        !(cover.named.empty() || std::ranges::count(cover.named, first.series()) > 0))
      continue;
    for (const v1::Event& event : held.events) Drop(event, cover);
    return true;
  }
  return false;
}

void GroupGate::TakeGroups(const v1::Event& event, Events& passed) {
  auto cover = std::ranges::find(covers_, event.incident_id(), &Cover::incident_id);
  changed_ = true;
  if (event.incident().has_ending()) {
    if (cover == covers_.end()) return;
    // What outlasts the group's incident must speak for itself.
    cover->closed = true;
    std::erase_if(cover->dropped, [&](Key key) {
      const auto open = open_.extract(key);
      if (open) passed.push_back(std::move(open.mapped()));
      return key % 2 == 1;
    });
    if (std::ranges::count(covers_, true, &Cover::closed) > kClosedRemembered)
      covers_.erase(std::ranges::find(covers_, true, &Cover::closed));
    return;
  }
  if (!filter_(event) || (cover != covers_.end() && event.kind() == v1::KIND_GROUP_BREAK)) return;
  if (cover == covers_.end())
    cover = covers_.insert(cover, {.group = event.series(), .incident_id = event.incident_id()});
  cover->closed = false;
  cover->period = event.covers().from_time() + ".." + event.covers().to_time();
  cover->named.clear();
  if (std::cmp_less_equal(event.count(), event.members_size())) {
    for (const v1::GroupMember& member : event.members()) cover->named.push_back(member.series());
  }
  std::erase_if(held_, [&](const auto& entry) { return TryToCover(entry.second); });
}

void GroupGate::Add(const v1::Event& event, std::int64_t now, Events& passed) {
  if (event.has_covers()) {
    passed.push_back(event);
    return TakeGroups(event, passed);
  }
  if (!OfAMove(event)) return passed.push_back(event);
  const Key key = KeyOf(event, event.has_incident());
  for (const Key related : {key, KeyOf(event, true)}) {
    if (Cover* cover = DropperOf(related)) return Drop(event, *cover);
    if (const auto held = held_.find(related); held != held_.end())
      return held->second.events.push_back(event);
  }
  const bool begins =
      !event.has_incident() || event.incident().state() == v1::Incident::STATE_OPENED;
  Held held{.groups = begins && filter_(event) ? GroupsOf(event) : std::vector<std::string>(),
            .deadline = now + kLongestHold};
  (held.groups.empty() ? passed : held.events).push_back(event);
  if (!held.groups.empty() && !TryToCover(held)) held_[key] = std::move(held);
}

void GroupGate::Hear(const v1::Status& status, std::uint64_t last_seq) {
  std::map<std::string_view, const v1::GroupStatus*> groups;
  for (const v1::GroupStatus& group : status.groups()) groups[group.name()] = &group;
  for (auto& [key, held] : held_) {
    const auto judged = [&, &time = held.events.front().time()](const std::string& name) {
      return !groups.contains(name) || HasJudged(*groups.at(name), time);
    };
    if (!held.judged && std::ranges::all_of(held.groups, judged)) held.judged = last_seq;
  }
}

void GroupGate::Release(std::uint64_t read, std::int64_t now, Events& passed) {
  const std::ptrdiff_t first = std::ssize(passed);
  std::erase_if(held_, [&](const auto& entry) {
    const Held& held = entry.second;
    if (read < held.judged.value_or(UINT64_MAX) && now < held.deadline) return false;
    passed.insert(passed.end(), held.events.begin(), held.events.end());
    return true;
  });
  std::ranges::sort(passed.begin() + first, passed.end(), {}, &v1::Event::seq);
}

std::uint64_t GroupGate::Place(std::uint64_t read) const {
  for (const auto& [key, held] : held_) read = std::min(read, held.events.front().seq() - 1);
  return read;
}

bool GroupGate::Hides(const v1::Event& incident) const {
  const Key key = KeyOf(incident, true);
  return held_.contains(key) || std::ranges::any_of(covers_, [&](const Cover& cover) {
           return std::ranges::binary_search(cover.dropped, key);
         });
}

std::optional<std::string> GroupGate::TakeState() {
  return std::exchange(changed_, false) ? std::optional(Archived(covers_)) : std::nullopt;
}

void GroupGate::Resume(std::string_view state) {
  if (!state.empty()) ArchiveReader{state}(covers_);
}

}  // namespace breakwatch
