#include "daemon/engine/groups.h"

namespace breakwatch {
namespace {

void MarkLearnt(std::vector<Output>& outputs, std::size_t first) {
  for (; first < outputs.size(); ++first)
    std::get<v1::Event>(outputs[first].content).set_learnt(true);
}

}  // namespace

const GroupSettings* Groups::SettingsOf(std::string_view name) const {
  auto found = std::ranges::find(settings_, name, &GroupSettings::name);
  if (found != settings_.end()) return &*found;
  found = std::ranges::find(settings_, MetricIn(name), &GroupSettings::name);
  return found != settings_.end() && !found->by.empty() ? &*found : nullptr;
}

std::uint32_t Groups::PlaceOf(const GroupSettings& settings, const std::string& name) {
  const auto [place, fresh] = places_.try_emplace(name, static_cast<std::uint32_t>(groups_.size()));
  if (fresh) groups_.emplace_back(settings, name);
  return place->second;
}

void Groups::Configure(const std::vector<GroupSettings>& settings) {
  std::vector<Group> old = std::exchange(groups_, {});
  settings_ = settings;
  places_.clear();
  seats_.clear();
  for (const GroupSettings& own : settings_) {
    if (own.by.empty()) PlaceOf(own, own.name);
  }
  for (Group& group : old) {
    const GroupSettings* own = SettingsOf(group.name());
    if (own == nullptr || own->by != group.settings().by) continue;
    group.Configure(*own);
    const std::uint32_t place = PlaceOf(*own, group.name());
    groups_[place] = std::move(group);
  }
}

void Groups::Take(SeriesId id, const Series& series, const Observation& observation,
                  std::vector<Output>& outputs) {
  if (observation.mark == Mark::kEnd) return;
  const auto [seats, unknown] = seats_.try_emplace(id);
  for (std::size_t i = 0; unknown && i < settings_.size(); ++i) {
    if (!settings_[i].match.Matches(series.name())) continue;
    const std::uint32_t at = PlaceOf(settings_[i], settings_[i].NameFor(series.name()));
    const std::uint32_t place =
        groups_[at].Join(id, series.name(), series.configured().monitor.transform);
    if (!series.follows_type()) groups_[at].SetType(place, Mark::kNone);
    seats->second.push_back({at, place, series.follows_type()});
  }
  if (!seats->second.empty()) learning_ = observation.learn;
  const std::size_t before = outputs.size();
  for (const auto [group, place, follows_type] : seats->second) {
    if (follows_type && observation.mark != Mark::kNone)
      groups_[group].SetType(place, observation.mark);
    groups_[group].Take(place, observation, outputs);
  }
  if (learning_) MarkLearnt(outputs, before);
}

void Groups::Leave(SeriesId id) {
  seats_.erase(id);
  for (Group& group : groups_) group.Leave(id);
}

void Groups::Settle(std::vector<Output>& outputs) {
  const std::size_t before = outputs.size();
  for (Group& group : groups_) group.Settle(outputs);
  if (learning_) MarkLearnt(outputs, before);
}

const Group* Groups::Find(std::string_view name) const {
  const auto found = places_.find(name);
  return found == places_.end() ? nullptr : &groups_[found->second];
}

void Groups::Save(ArchiveWriter& archive) const {
  archive(groups_.size());
  for (const Group& group : groups_) archive(group.name(), group);
}

void Groups::Load(ArchiveReader& archive) {
  for (std::size_t left = archive.Length(); left > 0; --left) {
    const auto name = archive.Read<std::string>();
    const GroupSettings* own = SettingsOf(name);
    Group loaded(own == nullptr ? GroupSettings() : *own, name);
    archive(loaded);
    if (own == nullptr) continue;
    const std::uint32_t place = PlaceOf(*own, name);
    groups_[place] = std::move(loaded);
  }
  seats_.clear();
}

}  // namespace breakwatch
