#pragma once

#include <absl/container/inlined_vector.h>

#include <map>

#include "daemon/engine/group.h"

namespace breakwatch {

// All the groups, and which series belongs to which.
class Groups {
 public:
  using Outputs = Group::Outputs;

  // A group whose name stays keeps what it has learnt. The incidents of the others are closed.
  void Configure(std::shared_ptr<const Settings> settings, Outputs& outputs);

  bool Claims(std::string_view series) const;
  // Adds to `warnings` when a group first finds values too late.
  void Take(const MemberNews& news, Outputs& outputs, std::vector<std::string>& warnings);
  void Leave(SeriesId id);
  void Settle(Outputs& outputs);
  void Accept(SeriesId group, Outputs& outputs);

  bool empty() const { return settings_->groups.empty(); }
  const std::vector<Group>& all() const { return groups_; }
  const Group* Find(std::string_view name) const;

  // Load passes over groups that are not configured, and throws ArchiveError.
  void Save(ArchiveWriter& archive) const;
  void Load(ArchiveReader& archive);

 private:
  struct Seat {
    std::uint32_t group;
    std::uint32_t place;
  };

  const GroupSettings* SettingsOf(std::string_view name) const;
  // Makes the group if it is new.
  std::uint32_t PlaceOf(const GroupSettings& settings, const std::string& name);

  std::shared_ptr<const Settings> settings_;
  std::vector<Group> groups_;  // Those under `by` come with their first members.
  std::map<std::string, std::uint32_t, std::less<>> places_;
  absl::flat_hash_map<SeriesId, absl::InlinedVector<Seat, 1>> seats_;  // Found when first needed.
};

}  // namespace breakwatch
