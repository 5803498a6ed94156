#include "daemon/engine/groups.h"

#include "base/text.h"

namespace breakwatch {

void Groups::Configure(const std::vector<GroupSettings>& settings) {
  std::vector<Group> old = std::exchange(groups_, {});
  for (const GroupSettings& own : settings) {
    const auto kept =
        std::ranges::find(old, own.name, [](const Group& group) { return group.settings().name; });
    groups_.push_back(kept != old.end() ? std::move(*kept) : Group(own));
    groups_.back().Configure(own);
  }
  seats_.clear();
}

void Groups::Take(SeriesId id, const Series& series, const Observation& observation,
                  std::vector<Output>& outputs) {
  const auto [seats, unknown] = seats_.try_emplace(id);
  for (std::uint32_t i = 0; unknown && i < groups_.size(); ++i) {
    if (MatchesGlob(groups_[i].settings().match, series.name()))
      seats->second.push_back(
          {i, groups_[i].Join(id, series.name(), series.settings().monitor.transform)});
  }
  for (const auto [group, place] : seats->second) groups_[group].Take(place, observation, outputs);
}

void Groups::Leave(SeriesId id) {
  seats_.erase(id);
  for (Group& group : groups_) group.Leave(id);
}

void Groups::Settle(std::vector<Output>& outputs) {
  for (Group& group : groups_) group.Settle(outputs);
}

const Group* Groups::Find(std::string_view name) const {
  const auto found = std::ranges::find_if(
      groups_, [&](const Group& group) { return group.settings().name == name; });
  return found == groups_.end() ? nullptr : &*found;
}

void Groups::Save(ArchiveWriter& archive) const {
  archive(groups_.size());
  for (const Group& group : groups_) archive(group.settings().name, group);
}

void Groups::Load(ArchiveReader& archive) {
  for (std::size_t left = archive.Length(); left > 0; --left) {
    const auto name = archive.Read<std::string>();
    const auto own =
        std::ranges::find(groups_, name, [](const Group& group) { return group.settings().name; });
    Group loaded(own == groups_.end() ? GroupSettings() : own->settings());
    archive(loaded);
    if (own != groups_.end()) *own = std::move(loaded);
  }
  seats_.clear();
}

}  // namespace breakwatch
