#pragma once

#include <map>
#include <set>

#include "breakwatch/v1/control.pb.h"
#include "daemon/messages/event_filter.h"
#include "detectors/core/archive.h"

namespace breakwatch {

// Stands before a sink with `grouped: true`, and drops a member's events if one of its group's,
// which the sink is sent, covers them. A member speaks before its group has the whole round, so its
// events are held until the group has judged that round. Times are Unix seconds.
class GroupGate {
 public:
  using Events = std::vector<v1::Event>;

  GroupGate(EventFilter filter, std::vector<GroupSettings> groups)
      : filter_(std::move(filter)), groups_(std::move(groups)) {}

  // Takes every event of the log in turn, and appends those that pass.
  void Add(const v1::Event& event, std::int64_t now, Events& passed);
  // Tells it how far the groups had come when the log ended at `last_seq`.
  void Hear(const v1::Status& status, std::uint64_t last_seq);
  // Lets go of what no group has covered, the log having been read up to `read`.
  void Release(std::uint64_t read, std::int64_t now, Events& passed);

  std::size_t holding() const { return held_.size(); }
  // How far the log has been dealt with.
  std::uint64_t Place(std::uint64_t read) const;
  // Whether it holds or has dropped the opening of this incident.
  bool Hides(const v1::Event& incident) const;

  // What has been covered, if that has changed since the last call.
  std::optional<std::string> TakeState();
  void Resume(std::string_view state);

 private:
  // An incident's own events have one, and its breaks, classifications and outliers another.
  using Key = std::uint64_t;

  struct Cover {
    std::string group;
    std::string incident_id;
    std::string period;
    std::vector<std::string> named;  // Empty if more members moved than are named.
    std::vector<Key> dropped;        // Sorted.
    bool closed = false;

    template <typename Archive>
    void Persist(Archive& archive) {
      archive(group, incident_id, period, named, dropped, closed);
    }
  };

  struct Held {
    Events events;
    std::vector<std::string> groups;
    std::int64_t deadline = 0;
    std::optional<std::uint64_t> judged;  // Its groups have had their say by this seq.
  };

  std::vector<std::string> GroupsOf(const v1::Event& event) const;
  void TakeGroups(const v1::Event& event, Events& passed);
  bool TryToCover(const Held& held);
  Cover* DropperOf(Key key);
  void Drop(const v1::Event& event, Cover& cover);

  EventFilter filter_;
  std::vector<GroupSettings> groups_;
  std::vector<Cover> covers_;
  std::map<Key, Held> held_;
  std::map<Key, v1::Event> open_;  // The latest dropped event of each incident that is open.
  bool changed_ = false;
};

}  // namespace breakwatch
