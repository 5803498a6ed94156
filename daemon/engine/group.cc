#include "daemon/engine/group.h"

#include "daemon/runtime/checksum.h"
#include "detectors/monitor/monitor.h"

namespace breakwatch {
namespace {

// Above any series' id, and the same in every run.
SeriesId OriginOf(const std::string& group) { return Checksum(group) >> 2U | SeriesId{1} << 62U; }

}  // namespace

void Group::Configure(GroupSettings settings) {
  settings_ = std::move(settings);
  for (std::size_t place = 0; place < members_.size(); ++place) {
    const std::string& member = names_[place];
    if (!settings_.match.Matches(member) || settings_.NameFor(member) != name_)
      Leave(members_[place].id);
  }
}

std::uint32_t Group::Join(SeriesId id, const std::string& name, Transform transform) {
  if (const auto known = places_.find(id); known != places_.end()) {
    if (members_[known->second].transform == transform) return known->second;
    Leave(id);
  }
  if (free_.empty()) {
    free_.push_back(static_cast<std::uint32_t>(members_.size()));
    members_.emplace_back();
    names_.emplace_back();
    types_.emplace_back();
    rounds_.AddMember();
    detector_.AddMember();
  }
  const std::uint32_t place = places_[id] = free_.back();
  free_.pop_back();
  members_[place] = {id, transform};
  names_[place] = name;
  types_[place] = Mark::kNone;
  return place;
}

void Group::SetType(std::uint32_t place, Mark type) {
  const Transform own = members_[place].transform;
  if (TransformFor(std::exchange(types_[place], type), own) == TransformFor(type, own)) return;
  rounds_.ClearMember(place);
  detector_.ClearMember(place);
}

void Group::Leave(SeriesId id) {
  const auto known = places_.extract(id);
  if (known.empty()) return;
  const std::uint32_t place = known.mapped();
  members_[place] = {};
  names_[place].clear();
  rounds_.ClearMember(place);
  detector_.ClearMember(place);
  free_.insert(std::ranges::lower_bound(free_, place), place);
}

void Group::LearnStep(std::int64_t stamp, double gap) {
  constexpr std::size_t kGaps = 9;
  gaps_.push_back(gap);
  if (gaps_.size() < kGaps) return;
  step_ = Quantile(std::exchange(gaps_, {}), 0.5);
  if (calendar_ != Calendar::kInstant) return;
  // Jitter must not make the rounds slide past the members' times.
  const double digit = std::pow(10.0, std::floor(std::log10(step_)) - 2);
  if (step_ < 600e6) step_ = std::max(1.0, std::round(step_ / digit) * digit);
  origin_ = stamp;
  rounds_.Rekey([this](std::int64_t key) { return KeyOf(key); });
}

// Scrapes of one round come at different instants, so those are cut into slots. Months are not even
// enough for that, and need none.
std::int64_t Group::KeyOf(std::int64_t stamp) const {
  constexpr double kLongestSlot = 20 * 86400e6;
  if (calendar_ != Calendar::kInstant || step_ == 0 || step_ > kLongestSlot) return stamp;
  return std::llround((static_cast<double>(stamp) - static_cast<double>(origin_)) / step_);
}

// NaN where the transform hides it.
double Group::WorkingValue(const Member& member, Transform transform, double value,
                           double gap) const {
  if (transform == Transform::kNone) return value;
  if (transform == Transform::kLog) return std::log(value);
  if (ByStamps(transform)) {
    // A shared break shows first in the latest step, whatever span a member's own monitor takes.
    const double base = transform == Transform::kSecondDifference ? 100 : member.value;
    const double growth = 100 * (value - member.value) / base * step_ / gap;
    return step_ != 0 && std::isfinite(growth) ? Bounded(growth) : NAN;
  }
  const double increase = value - member.value;
  const bool reset =
      increase < 0 && (transform == Transform::kRate || (value >= 0 && 2 * value < member.value));
  return reset || step_ == 0 || std::isnan(increase) ? NAN : Bounded(increase * step_ / gap);
}

void Group::Take(std::uint32_t place, const Observation& observation,
                 std::vector<Output>& outputs) {
  constexpr double kLeap = 10;  // In steps, as for a series' strays.
  const std::optional<Stamp>& given = observation.stamp;
  if (!calendar_) [[unlikely]] {
    calendar_ = given.value_or(Stamp()).calendar;
    stamped_ = given.has_value();
  }
  if (given.has_value() != stamped_ || (given && !SameTicks(given->calendar, *calendar_))) return;
  Member& member = members_[place];
  const std::int64_t stamp =
      given          ? given->ticks
      : member.begun ? std::max(member.stamp + 1, rounds_.FirstFreeKey() - settings_.wait)
                     : rounds_.FirstFreeKey();
  const double gap = static_cast<double>(stamp) - static_cast<double>(member.stamp);
  const bool stray = gap < -kLeap * step_ && step_ > 0 && (member.gap == 0 || -gap < member.gap);
  // A revision, a duplicate, or the second of a pair of servers.
  if (member.begun && !stray && gap <= (observation.scraper != 0 ? step_ / 4 : 0)) return;
  if (member.begun && step_ == 0) LearnStep(stamp, gap);

  double value = observation.value.value_or(NAN);
  if (!std::isnan(value) && Monitor::Refusal(value, member.transform)) value = NAN;
  const double working =
      stray ? NAN : WorkingValue(member, TransformFor(types_[place], member.transform), value, gap);
  member = {member.id, member.transform, true, stamp, value, member.begun ? gap : 0};
  const bool settled = rounds_.Add(place, KeyOf(stamp), stamp, working, settings_.wait);
  if (settled || rounds_.Full()) Settle(outputs);
}

void Group::Settle(std::vector<Output>& outputs) {
  if (step_ == 0) return;
  while (const std::optional<Rounds::Round> round = rounds_.Take(settings_.wait)) {
    stamps_[detector_.table().end() % ScoreTable::kRounds] = round->stamp;
    if (const std::optional<GroupBreak> found = detector_.Observe(round->values, Budget())) {
      outputs.push_back({{OriginOf(name_), ++breaks_}, EventOf(*found)});
    }
  }
}

// In rounds.
double Group::Budget() const {
  const auto seconds = SecondsIn(step_, UnitOf({calendar_.value_or(Calendar::kCounter)}));
  if (!settings_.false_alarm_seconds || !seconds || step_ == 0) return settings_.false_alarm_every;
  return std::clamp(*settings_.false_alarm_seconds / *seconds, kShortestRunLength,
                    kLongestRunLength);
}

template <typename Self, typename Archive>
void Group::PersistParts(Self& self, Archive& archive) {
  auto record = Record(archive);
  record(1, self.members_)(2, self.names_)(3, self.rounds_)(4, self.detector_)(5, self.calendar_)(
      6, self.stamped_);
  record(7, self.gaps_)(8, self.step_)(9, self.origin_)(10, self.stamps_)(11, self.breaks_);
  record(53, self.types_);
}

void Group::Persist(ArchiveWriter& archive) const { PersistParts(*this, archive); }

void Group::Persist(ArchiveReader& archive) {
  PersistParts(*this, archive);
  const std::size_t count = members_.size();
  types_.resize(count);
  ArchiveReader::Require(names_.size() == count && rounds_.members() == count &&
                         detector_.table().members() == count &&
                         stamps_.size() == ScoreTable::kRounds && (step_ == 0 || step_ >= 1));
  for (std::uint32_t place = 0; place < count; ++place) {
    if (members_[place].id == 0) {
      free_.push_back(place);
    } else {
      places_[members_[place].id] = place;
    }
  }
}

}  // namespace breakwatch
