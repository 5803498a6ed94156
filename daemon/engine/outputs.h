#pragma once

#include <memory>
#include <variant>
#include <vector>

#include "breakwatch/v1/event.pb.h"
#include "daemon/engine/fate.h"
#include "daemon/engine/packed_request.h"
#include "daemon/engine/series_label.h"
#include "daemon/messages/sentences.h"
#include "detectors/monitor/events.h"

namespace breakwatch {

// A classification that is yet to be made. It holds all that it needs, so any thread can make it.
struct ClassificationJob {
  SeriesLabel label;
  std::optional<double> seconds_per_step;
  PackedRequest request;
  bool first = false;  // The series has no earlier verdict that still holds.
  std::optional<std::string> incident_id;
  Verdict held = Verdict::kInconclusive;  // What it overturns, if it follows no break.
  bool learnt = false;
};

// Which output of which series. The same observations always give the same numbers, which is how
// an event is recognised when a crash makes the engine go over them again.
struct Origin {
  SeriesId series = 0;
  std::uint64_t ordinal = 0;  // From 1.
};

// What the engine puts out: an event that lacks only its seq, or the makings of one.
struct Output {
  using Job = std::shared_ptr<const ClassificationJob>;

  Origin origin;
  std::variant<v1::Event, Job> content;

  bool is_event() const { return content.index() == 0; }

  void Persist(ArchiveWriter& archive) const;
  void Persist(ArchiveReader& archive);
};

// Whether the moment falls in one of the series' mute periods.
bool Muted(const SeriesLabel& label, const Moment& moment);

v1::Event ToEvent(const SeriesLabel& label, const ReadyEvent& ready);
v1::Event ToEvent(const SeriesLabel& label, const BreakEvent& found, StepName step, double scale);
v1::Event ToEvent(const SeriesLabel& label, const OutlierEvent& outlier, double scale);
v1::Event StaleEvent(const SeriesLabel& label, const Moment& last, double seconds);

struct RevisedValue {
  Moment at;
  double before = 0;
  double after = 0;
};

// `at` is the earliest observation affected. `regressor` is the series that was revised, if it is
// not this one.
v1::Event RevisionEvent(const SeriesLabel& label, const Moment& at,
                        const std::vector<RevisedValue>& values, std::string_view regressor,
                        const std::vector<Announcement>& withdrawn);

// Judges the series as it stands, which takes as long as a classification. `status` has the verdict
// of the last one, if any.
void AddPresent(const SeriesLabel& label, const Monitor& monitor, v1::SeriesStatus& status);

// As Assess, but what goes wrong makes the verdict inconclusive.
Classification AssessSafely(const Sample& sample, const Outlook& outlook,
                            const ClassifierOptions& options,
                            std::optional<Verdict> held = std::nullopt);

// Slow. `previous` is the verdict of the series' last classification, if it has had one.
v1::Event RunClassification(const ClassificationJob& job, std::optional<v1::Verdict> previous);

}  // namespace breakwatch
