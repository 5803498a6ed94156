#pragma once

#include <absl/container/inlined_vector.h>

#include <map>

#include "daemon/engine/group.h"
#include "daemon/engine/series.h"

namespace breakwatch {

// All the groups, and which series belongs to which.
class Groups {
 public:
  // A group whose name stays keeps what it has learnt.
  void Configure(const std::vector<GroupSettings>& settings);

  void Take(SeriesId id, const Series& series, const Observation& observation,
            std::vector<Output>& outputs);
  void Leave(SeriesId id);
  void Settle(std::vector<Output>& outputs);

  bool empty() const { return settings_.empty(); }
  const std::vector<Group>& all() const { return groups_; }
  const Group* Find(std::string_view name) const;

  // Load passes over groups that are not configured, and throws ArchiveError.
  void Save(ArchiveWriter& archive) const;
  void Load(ArchiveReader& archive);

 private:
  struct Seat {
    std::uint32_t group;
    std::uint32_t place;
    bool follows_type;
  };

  const GroupSettings* SettingsOf(std::string_view name) const;
  // Makes the group if it is new.
  std::uint32_t PlaceOf(const GroupSettings& settings, const std::string& name);

  bool learning_ = false;  // A member's last value was history.
  std::vector<GroupSettings> settings_;
  std::vector<Group> groups_;  // Those under `by` come with their first members.
  std::map<std::string, std::uint32_t, std::less<>> places_;
  absl::flat_hash_map<SeriesId, absl::InlinedVector<Seat, 1>> seats_;  // Found when first needed.
};

}  // namespace breakwatch
