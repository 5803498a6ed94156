#include "daemon/engine/groups.h"

#include <fmt/format.h>

#include "base/text.h"

namespace breakwatch {

const GroupSettings* Groups::SettingsOf(std::string_view name) const {
  const std::vector<GroupSettings>& all = settings_->groups;
  const auto found = std::ranges::find_if(all, [&](const auto& own) { return own.Names(name); });
  return found == all.end() ? nullptr : &*found;
}

std::uint32_t Groups::PlaceOf(const GroupSettings& settings, const std::string& name) {
  const auto [place, fresh] = places_.try_emplace(name, static_cast<std::uint32_t>(groups_.size()));
  if (fresh) groups_.emplace_back(settings, name, settings_);
  return place->second;
}

void Groups::Configure(std::shared_ptr<const Settings> settings, Outputs& outputs) {
  std::vector<Group> old = std::exchange(groups_, {});
  settings_ = std::move(settings);
  places_.clear();
  seats_.clear();
  for (const GroupSettings& own : settings_->groups) {
    if (own.by.empty()) PlaceOf(own, own.name);
  }
  for (Group& group : old) {
    const GroupSettings* own = SettingsOf(group.name());
    if (own == nullptr || own->by != group.settings().by) {
      group.CloseIncidents(v1::Incident::ENDING_GONE, outputs);
      continue;
    }
    group.Configure(*own, settings_);
    const std::uint32_t place = PlaceOf(*own, group.name());
    groups_[place] = std::move(group);
  }
}

bool Groups::Claims(std::string_view series) const {
  return std::ranges::any_of(settings_->groups, [&](const auto& own) { return own.Has(series); });
}

void Groups::Take(const MemberNews& news, Outputs& outputs, std::vector<std::string>& warnings) {
  constexpr std::uint64_t kLateWorthAWord = 10000;
  const auto [seats, unknown] = seats_.try_emplace(news.series);
  for (std::size_t i = 0; unknown && i < settings_->groups.size(); ++i) {
    const GroupSettings& own = settings_->groups[i];
    const std::string& name = news.label->name;
    if (!own.Has(name)) continue;
    const std::uint32_t at = PlaceOf(own, own.NameFor(name));
    seats->second.push_back(
        {at, groups_[at].Join(news.series, name, settings_->For(name).monitor.transform)});
  }
  for (const auto [at, place] : seats->second) {
    Group& group = groups_[at];
    const std::uint64_t late = group.late();
    group.Take(place, news, outputs);
    if (late >= kLateWorthAWord || group.late() < kLateWorthAWord) continue;
    warnings.push_back(fmt::format(
        "group {} has left out {} values that came after their rounds, the last from {}; send its "
        "members in order of time, as --order sort does, or raise its 'wait'",
        Quoted(group.name()), group.late(), Quoted(news.label->name)));
  }
}

void Groups::Accept(SeriesId group, Outputs& outputs) {
  for (Group& one : groups_) {
    if (Group::IdOf(one.name()) == group)
      one.CloseIncidents(v1::Incident::ENDING_ACCEPTED, outputs);
  }
}

void Groups::Leave(SeriesId id) {
  seats_.erase(id);
  for (Group& group : groups_) group.Leave(id);
}

void Groups::Settle(std::vector<Output>& outputs) {
  for (Group& group : groups_) group.Settle(outputs);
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
    Group loaded(own == nullptr ? GroupSettings() : *own, name, settings_);
    archive(loaded);
    if (own == nullptr) continue;
    const std::uint32_t place = PlaceOf(*own, name);
    groups_[place] = std::move(loaded);
  }
  seats_.clear();
}

}  // namespace breakwatch
