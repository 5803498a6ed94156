#pragma once

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "breakwatch/v1/event.pb.h"
#include "daemon/engine/series_label.h"

namespace breakwatch {

// The incidents of one series that users have been told of. Only those get further events, and each
// of them gets a close. The methods return the events to publish.
//
// One that opens while `learning` is marked `learnt` to its end, unless it later grows worse.
class IncidentLog {
 public:
  using Events = std::vector<v1::Event>;

  // `again` is for one that was closed when its series seemed to end. It gets a new id.
  std::optional<v1::Event> Tell(const SeriesLabel& label, const IncidentEvent& news,
                                const Spacing& spacing, double scale, bool learning,
                                bool again = false);

  // `last` is the observation before the silence, and `next` the one after it.
  v1::Event OpenSilence(const SeriesLabel& label, const Moment& last, bool learning);
  std::optional<v1::Event> CloseSilence(const SeriesLabel& label, const Moment& next);

  Events CloseAll(const SeriesLabel& label, const Moment& at, v1::Incident::Ending ending);
  // Closes those that a monitor which has taken another's place does not have.
  Events KeepOnly(const SeriesLabel& label, const Moment& at, const std::vector<Incident>& kept);

  // Goes on from an event that another release published as the latest of its incident.
  std::optional<v1::Event> Amend(const SeriesLabel& label, const Moment& at, const v1::Event& said);

  // Of the incident that this observation opened, if it was told.
  std::optional<std::string> IdOf(const std::optional<Moment>& opened) const;

  // The latest event of each, oldest first. They last until the next change.
  std::vector<const v1::Event*> Open() const;

  void Renumber(const Renumbering& renumbered);

  void Persist(ArchiveWriter& archive) const;
  void Persist(ArchiveReader& archive);

 private:
  struct Told {
    std::optional<Moment> opened;  // A silence has none.
    std::string id;
    std::shared_ptr<const v1::Event> latest;  // Null once it has closed.
  };

  Told& Add(const SeriesLabel& label, const std::optional<Moment>& opened, std::int64_t stamp);

  std::vector<Told> told_;
};

}  // namespace breakwatch
