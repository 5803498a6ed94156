#pragma once

#include <absl/container/flat_hash_map.h>

#include "breakwatch/v1/control.pb.h"
#include "daemon/engine/member_news.h"
#include "daemon/engine/outputs.h"
#include "daemon/engine/rounds.h"
#include "detectors/group/group_move.h"

namespace breakwatch {

// One group in the engine. It joins what its members have made of their values into rounds, pools
// those, and keeps the incidents that it has told of.
class Group {
 public:
  using Outputs = std::vector<Output>;

  // See GroupSettings::NameFor. `all` are the settings that its members have theirs from.
  Group(GroupSettings settings, std::string name, std::shared_ptr<const Settings> all);

  // Members that no longer match are dropped.
  void Configure(GroupSettings settings, std::shared_ptr<const Settings> all);

  // Returns the member's place. One that has joined before keeps it.
  std::uint32_t Join(SeriesId id, const std::string& name, Transform transform);
  void Leave(SeriesId id);

  void Take(std::uint32_t place, const MemberNews& news, Outputs& outputs);
  // Judges the rounds that were held in case more members came.
  void Settle(Outputs& outputs);
  void CloseIncidents(v1::Incident::Ending ending, Outputs& outputs);

  // The latest event of each.
  std::vector<const v1::Event*> OpenIncidents() const;
  // The members' open incidents that those speak for.
  struct Covered {
    SeriesId member;
    std::string_view incident_id;
    std::string_view by;
  };
  std::vector<Covered> CoveredIncidents() const;

  // Above any series' id, and the same in every run.
  static constexpr SeriesId kFirstId = SeriesId{1} << 62U;
  static SeriesId IdOf(std::string_view name);

  const GroupSettings& settings() const { return settings_; }
  const std::string& name() const { return name_; }
  bool waits() const { return rounds_.waiting() > 0; }
  std::uint64_t late() const { return late_; }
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

    template <typename Archive>
    void Persist(Archive& archive) {
      double unused = 0;  // The stored layout has room for two numbers more.
      archive(id, transform, begun, stamp, unused, unused);
    }
  };

  // A member's incident. Members can be ahead of the rounds, so it is kept with its stamps.
  struct OwnIncident {
    std::uint32_t place = 0;
    std::string id;
    std::int64_t since = 0;
    std::int64_t opened = 0;
    std::optional<std::int64_t> closed;
    int ending = 0;

    template <typename Archive>
    void Persist(Archive& archive) {
      archive(place, id, since, opened, closed, ending);
    }
  };

  // A move that the group has found. It is kept for a while after it is over, to know its echo.
  struct Episode {
    GroupMove move;
    std::int64_t found = 0;  // Rounds.
    std::optional<std::int64_t> ended;
    bool lasted = false;
    std::int64_t from = 0;  // Stamps, as in the event's `covers`.
    std::int64_t to = 0;
    std::vector<std::uint32_t> named;
    v1::Event latest;  // It has no kind if the move was too small to tell.

    bool told() const { return latest.has_incident(); }
    bool Covers(const OwnIncident& own) const;
    void Persist(ArchiveWriter& archive) const;
    void Persist(ArchiveReader& archive);
  };

  template <typename Self, typename Archive>
  static void PersistParts(Self& self, Archive& archive);

  void TakeValue(std::uint32_t place, const MemberNews& news, Outputs& outputs);
  void LearnStep(std::int64_t stamp, double gap);
  std::int64_t KeyOf(std::int64_t stamp) const;
  std::optional<double> SecondsPerRound() const;
  double Budget() const;
  std::int64_t newest() const { return detector_.table().end() - 1; }
  std::int64_t StampOf(std::int64_t round) const { return stamps_[round % ScoreTable::kRounds]; }
  std::string Time(std::int64_t stamp) const;

  // In group_incidents.cc.
  void Note(std::uint32_t place, const v1::Event& incident);
  void Notice(const GroupBreak& found, Outputs& outputs);
  void Open(const GroupBreak& found, Outputs& outputs);
  void Update(Episode& episode, const GroupBreak& found, Outputs& outputs);
  void Widen(Outputs& outputs);
  void Review(Outputs& outputs);
  std::optional<v1::Incident::Ending> EndingOf(const Episode& episode) const;
  void Close(Episode& episode, v1::Incident::Ending ending, Outputs& outputs);
  bool Reached(std::optional<std::int64_t> stamp) const;
  void Emit(v1::Event event, Outputs& outputs);

  // In group_reports.cc. The event has all that an incident and a break share, or no members if
  // none has moved by enough to matter. Their places are appended to `named`.
  v1::Event EventOf(const GroupBreak& found, const Episode& episode,
                    std::vector<std::uint32_t>& named) const;
  std::optional<v1::GroupMember> Describe(const GroupBreak& found, const GroupBreak::Mover& mover,
                                          const OwnIncident* own) const;
  Labels SharedLabels() const;

  GroupSettings settings_;
  std::shared_ptr<const Settings> all_;
  std::string name_;
  std::vector<Member> members_;
  std::vector<std::string> names_;
  absl::flat_hash_map<SeriesId, std::uint32_t> places_;
  std::vector<std::uint32_t> free_;  // Ascending.
  Rounds rounds_;
  GroupDetector detector_;
  std::optional<Calendar> calendar_;  // That of its first observation.
  bool stamped_ = false;
  bool learning_ = false;     // A member's last value was history.
  std::vector<double> gaps_;  // Its members' first, until `step_` is known.
  double step_ = 0;           // The usual time from round to round.
  std::int64_t origin_ = 0;   // A time in the middle of a round.
  std::vector<std::int64_t> stamps_ = std::vector<std::int64_t>(ScoreTable::kRounds);
  std::vector<OwnIncident> own_;
  std::vector<Episode> episodes_;  // Oldest first.
  std::uint64_t breaks_ = 0;
  std::uint64_t ordinal_ = 0;
  std::uint64_t late_ = 0;
};

}  // namespace breakwatch
