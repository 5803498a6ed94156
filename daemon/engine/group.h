#pragma once

#include <absl/container/flat_hash_map.h>

#include "breakwatch/v1/control.pb.h"
#include "daemon/engine/outputs.h"
#include "daemon/engine/rounds.h"
#include "daemon/messages/observation.h"

namespace breakwatch {

// One group in the engine. It takes its members' observations as they come, beside their own series
// and with no need of those, so it can be saved and can run on a thread apart from them.
class Group {
 public:
  // See GroupSettings::NameFor.
  Group(GroupSettings settings, std::string name)
      : settings_(std::move(settings)), name_(std::move(name)) {}

  // Members that no longer match are dropped.
  void Configure(GroupSettings settings);

  // Returns the member's place. One that has joined before keeps it.
  std::uint32_t Join(SeriesId id, const std::string& name, Transform transform);
  // Takes a metric's type, or kNone to go by the member's own transform again.
  void SetType(std::uint32_t place, Mark type);
  void Leave(SeriesId id);

  void Take(std::uint32_t place, const Observation& observation, std::vector<Output>& outputs);
  // Judges the rounds that were held in case more members came.
  void Settle(std::vector<Output>& outputs);

  const GroupSettings& settings() const { return settings_; }
  const std::string& name() const { return name_; }
  bool waits() const { return rounds_.waiting() > 0; }
  v1::GroupStatus Status() const;
  v1::GroupView View() const;

  // All but the settings. Reading throws ArchiveError.
  void Persist(ArchiveWriter& archive) const;
  void Persist(ArchiveReader& archive);

 private:
  struct Member {
    SeriesId id = 0;  // 0 for a place that is free.
    Transform transform = Transform::kNone;
    bool begun = false;
    std::int64_t stamp = 0;  // Of its latest observation.
    double value = NAN;
    double gap = 0;  // Before that one.

    template <typename Archive>
    void Persist(Archive& archive) {
      archive(id, transform, begun, stamp, value, gap);
    }
  };

  template <typename Self, typename Archive>
  static void PersistParts(Self& self, Archive& archive);

  void LearnStep(std::int64_t stamp, double gap);
  std::int64_t KeyOf(std::int64_t stamp) const;
  double WorkingValue(const Member& member, Transform transform, double value, double gap) const;
  double Budget() const;
  std::string TimeOf(std::int64_t round) const;
  v1::Event EventOf(const GroupBreak& found) const;

  GroupSettings settings_;
  std::string name_;
  std::vector<Member> members_;
  std::vector<std::string> names_;
  std::vector<Mark> types_;
  absl::flat_hash_map<SeriesId, std::uint32_t> places_;
  std::vector<std::uint32_t> free_;  // Ascending.
  Rounds rounds_;
  GroupDetector detector_;
  std::optional<Calendar> calendar_;  // That of its first observation.
  bool stamped_ = false;
  std::vector<double> gaps_;  // Its members' first, until `step_` is known.
  double step_ = 0;           // The usual time from round to round.
  std::int64_t origin_ = 0;   // A time in the middle of a round.
  std::vector<std::int64_t> stamps_ = std::vector<std::int64_t>(ScoreTable::kRounds);
  std::uint64_t breaks_ = 0;
};

}  // namespace breakwatch
