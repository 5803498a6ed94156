#pragma once

#include <vector>

#include "daemon/engine/context.h"
#include "daemon/engine/incident_log.h"
#include "daemon/engine/verdict_watch.h"
#include "detectors/monitor/monitor.h"

namespace breakwatch {

// What a series has put out. It turns its monitor's events into numbered outputs, leaves out those
// that are muted, and knows which breaks and incidents the users have been told of.
class Announcer {
 public:
  Announcer(SeriesId id, SeriesLabel label) : id_(id), label_(std::move(label)) {}

  void Emit(v1::Event event, Context& context);
  // Takes the context's events, which came from `monitor`.
  void EmitEvents(const Monitor& monitor, Context& context);
  // Puts out a classification if the verdict has changed with no break.
  void ReviewVerdict(const Monitor& monitor, Context& context);

  // These go to the series' groups. The first is of the monitor's latest observation.
  void TellGroups(const Monitor& monitor, bool stamped, Context& context) const;
  MemberNews& TellGroups(MemberNews::Kind kind, Context& context) const;
  void set_grouped(bool grouped) { grouped_ = grouped; }

  // `last` is the series' latest observation, and `next` the one that ends its silence.
  void BeginSilence(const Moment& last, Context& context);
  void EndSilence(const Moment& next, Context& context);
  void CloseIncidents(const Moment& last, v1::Incident::Ending ending, Context& context);
  // For a series that is back after it had ended: tells anew what its monitor still holds open.
  void ReopenIncidents(const Monitor& monitor, const Moment& last, Context& context);
  // For a monitor that has taken another's place: closes the incidents that it does not have.
  void KeepIncidentsOf(const Monitor& monitor, const Moment& last, Context& context);

  // Outputs are marked `learnt` from a value that is history until one that is not. `latest` is the
  // series' stamp before that value.
  void SetLearning(bool learning, std::optional<std::int64_t> latest);
  bool learning() const { return learning_; }

  void Renumber(const Renumbering& renumbered);

  // Returns, as they were announced, those of the breaks that users have been told of.
  std::vector<Announcement> Withdraw(const std::vector<Announcement>& breaks);

  // Goes on from what was really published: the outputs up to `ordinal`, with the breaks `said` and
  // without those in `unsaid`.
  void Amend(std::uint64_t ordinal, const std::vector<Announcement>& said,
             const std::vector<Announcement>& unsaid);

  // The same for the latest published event of an incident.
  void Amend(const v1::Event& said, const Moment& last, Context& context);

  // For a series that starts afresh. Its outputs go on being counted.
  void Clear();

  SeriesId id() const { return id_; }
  SeriesLabel& label() { return label_; }
  const SeriesLabel& label() const { return label_; }
  std::uint64_t last_ordinal() const { return ordinal_; }
  const IncidentLog& incidents() const { return incidents_; }
  bool has_verdict() const { return classified_; }
  std::optional<std::int64_t> verdict_stamp() const { return verdict_stamp_; }
  // The observation at which the latest standing break was announced, or -1.
  std::int64_t last_announced() const { return standing_.empty() ? -1 : standing_.back().at.index; }

  template <typename Archive>
  void Persist(Archive& archive) {
    Record(archive)(1, ordinal_)(2, standing_)(3, classified_)(4, incidents_)(5, verdict_stamp_)(
        6, watch_)(49, learning_)(50, learnt_through_);
  }

 private:
  void Emit(v1::Event event, const std::optional<Moment>& incident, Context& context);
  void Emit(ClassificationRequest request, const Monitor& monitor, Verdict held, Context& context);

  SeriesId id_;
  SeriesLabel label_;
  std::uint64_t ordinal_ = 0;
  std::vector<Announcement> standing_;  // The monitor also knows muted and relearnt ones.
  bool classified_ = false;
  VerdictWatch watch_;
  std::optional<std::int64_t> verdict_stamp_;  // Of the last classification.
  bool learning_ = false;
  bool grouped_ = false;
  std::optional<std::int64_t> learnt_through_;
  IncidentLog incidents_;
};

}  // namespace breakwatch
