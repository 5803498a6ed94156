#include "daemon/engine/group.h"

#include "daemon/runtime/checksum.h"

namespace breakwatch {

Group::Group(GroupSettings settings, std::string name, std::shared_ptr<const Settings> all)
    : settings_(std::move(settings)), all_(std::move(all)), name_(std::move(name)) {}

SeriesId Group::IdOf(std::string_view name) { return Checksum(name) >> 2U | kFirstId; }

void Group::Configure(GroupSettings settings, std::shared_ptr<const Settings> all) {
  settings_ = std::move(settings);
  all_ = std::move(all);
  for (std::size_t place = 0; place < members_.size(); ++place) {
    const std::string& member = names_[place];
    if (!settings_.Has(member) || settings_.NameFor(member) != name_) Leave(members_[place].id);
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
    rounds_.AddMember();
    detector_.AddMember();
  }
  const std::uint32_t place = places_[id] = free_.back();
  free_.pop_back();
  members_[place] = {id, transform};
  names_[place] = name;
  return place;
}

void Group::Leave(SeriesId id) {
  const auto known = places_.extract(id);
  if (known.empty()) return;
  const std::uint32_t place = known.mapped();
  members_[place] = {};
  names_[place].clear();
  rounds_.ClearMember(place);
  detector_.ClearMember(place);
  std::erase_if(own_, [&](const OwnIncident& own) { return own.place == place; });
  for (Episode& episode : episodes_) episode.move.Leave(place);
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

void Group::Take(std::uint32_t place, const MemberNews& news, Outputs& outputs) {
  learning_ = news.learnt;
  if (news.kind != MemberNews::Kind::kIncident && news.kind != MemberNews::Kind::kEnded)
    return TakeValue(place, news, outputs);
  if (news.incident && news.incident->incident().what() != v1::Incident::WHAT_SILENCE) {
    Note(place, *news.incident);
    // A revision or a user can close it when no round follows.
    if (news.incident->incident().ending() > v1::Incident::ENDING_RETURNED) Review(outputs);
  } else if (!news.incident || !news.incident->incident().has_ending()) {
    rounds_.Excuse(place);
    Settle(outputs);
  }
}

void Group::TakeValue(std::uint32_t place, const MemberNews& news, Outputs& outputs) {
  const std::optional<Stamp>& given = news.stamp;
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
  if (member.begun && step_ == 0 && gap > 0) LearnStep(stamp, gap);
  member.begun = true;
  member.stamp = stamp;

  const auto& [value, error, shock, level, rarity, reread] = news.judgement;
  const GroupDetector::Value part{
      place,
      Narrowed(level.spread),
      level.level,
      value,
      Narrowed(error),
      Narrowed(shock),
      reread || news.kind == MemberNews::Kind::kMuted ? 0 : Narrowed(rarity),
      !own_.empty() && own_.back().place == place && own_.back().opened == news.ticks};
  const bool has_value = news.kind != MemberNews::Kind::kNoValue;
  const std::int64_t key = KeyOf(stamp);
  late_ += has_value && rounds_.Judged(key) ? 1 : 0;
  if (rounds_.Add(place, key, stamp, has_value ? &part : nullptr, settings_.wait) || rounds_.Full())
    Settle(outputs);
}

void Group::Settle(Outputs& outputs) {
  if (step_ == 0) return;
  while (const std::optional<Rounds::Round> round = rounds_.Take(settings_.wait)) {
    constexpr double kSixDays = 6 * 86400;
    const bool slow = SecondsPerRound() > kSixDays;
    stamps_[detector_.table().end() % ScoreTable::kRounds] = round->stamp;
    const std::optional<GroupBreak> found = detector_.Observe(round->values, Budget(), slow);
    for (Episode& episode : episodes_) episode.move.Follow(detector_);
    if (found) Notice(*found, outputs);
    Widen(outputs);
    Review(outputs);
  }
}

std::optional<double> Group::SecondsPerRound() const {
  if (step_ == 0) return std::nullopt;
  return SecondsIn(step_, UnitOf({calendar_.value_or(Calendar::kCounter)}));
}

// In rounds.
double Group::Budget() const {
  const std::optional<double> seconds = SecondsPerRound();
  if (!settings_.false_alarm_seconds || !seconds) return settings_.false_alarm_every;
  return std::clamp(*settings_.false_alarm_seconds / *seconds, kShortestRunLength,
                    kLongestRunLength);
}

template <typename Self, typename Archive>
void Group::PersistParts(Self& self, Archive& archive) {
  auto record = Record(archive);
  record(1, self.members_)(2, self.names_)(3, self.rounds_)(4, self.detector_)(5, self.calendar_)(
      6, self.stamped_);
  record(7, self.gaps_)(8, self.step_)(9, self.origin_)(10, self.stamps_)(11, self.breaks_);
  record(12, self.own_)(13, self.episodes_)(14, self.ordinal_)(15, self.late_)(16, self.learning_);
}

void Group::Persist(ArchiveWriter& archive) const { PersistParts(*this, archive); }

void Group::Persist(ArchiveReader& archive) {
  PersistParts(*this, archive);
  const std::size_t count = members_.size();
  ordinal_ = std::max(ordinal_, breaks_);
  for (const OwnIncident& own : own_)
    ArchiveReader::Require(own.place < count && v1::Incident::Ending_IsValid(own.ending));
  for (const Episode& episode : episodes_) ArchiveReader::Require(episode.move.Within(count));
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
