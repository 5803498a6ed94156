#pragma once

#include <optional>
#include <vector>

#include "detectors/monitor/departure.h"
#include "detectors/monitor/run.h"
#include "detectors/rarity/creep.h"

namespace breakwatch {

// Whether the two may be one incident, seen by two runs over a series.
bool Alike(const Incident& a, const Incident& b);

// The course of what is rare in a series. Each departure from the usual goes one way:
//
//   noticed -> passing -> back again
//                      -> lasting, with a break -> back again, or accepted as the new normal
//
// It is an incident from the moment that min_change and direction let it be told. One departure at
// most is passing, while a few can last.
class Incidents {
 public:
  using News = std::vector<MonitorNews>;

  // Takes evidence that is rare enough: a channel's, or a change that the tracker has dated.
  void Notice(const Surprise& surprise, const Scene& now, News& news);
  void Notice(const Lead& lead, const Scene& now, News& news);
  // Returns false, and takes no note of it, if it does not matter as yet. None may be passing.
  bool Notice(const Creep::Reading& creep, const Scene& now, News& news);

  // Opens an incident for the run, unless an open one covers it, and closes those of runs that are
  // over. A run makes no break, but a departure that it turns out to be takes its incident on.
  void FollowRun(const Run& chart, const std::optional<Run::Reading>& run, const Scene& now,
                 News& news);

  // Ends the passing departure: it has come back by itself, or it has lasted and has this break.
  void Pass(const Scene& now, News& news);
  void Last(Break found, const Scene& now, BreakLog& breaks, News& news);
  void Keep() { lasting_.push_back(*std::exchange(passing_, {})); }  // It lasts, with no break.

  void Redate(const Moment& since) { passing_->incident.since = since; }
  void TakeForSpread(const Scene& now);

  // Tells and closes the lasting ones as is due. If a level has plainly come back, the way back
  // becomes the passing departure and is returned: it has lasted already.
  std::optional<PlainChange> Review(const Scene& now, BreakLog& breaks, News& news);
  void Accept(const Scene& now, News& news);

  // The series' values are measured from another origin from now on.
  void Shift(double by);
  // A cycle has been learnt, and the lasting changes were its ups and downs.
  void Explain(const Scene& now, News& news);
  // The values since the latest break, which is dated `since`, read differently now.
  void Remeasure(std::int64_t since, const Scene& now);
  // Forgets those that were noticed from `index` on.
  void Rewind(std::int64_t index);
  // Goes on from a second run over revised values, and tells how it differs from the first, whose
  // open incidents are `unmatched`.
  // Whatever the second run alone has open is news only if it began at `earliest` or later.
  void Succeed(std::vector<Incident> unmatched, News& second, std::int64_t earliest,
               const Scene& now, BreakLog& breaks, News& news);

  // Whether all began before this index, for checking what was loaded.
  bool Precede(std::int64_t end) const;
  bool quiet() const { return !passing_ && lasting_.empty(); }
  const Boxed<Departure>& passing() const { return passing_; }
  std::vector<Incident> Open() const;
  // What the oldest of those is about, or null.
  const Departure* Oldest() const;

  template <typename Archive>
  void Persist(Archive& archive) {
    Record(archive)(1, passing_)(2, lasting_)(3, returned_)(4, passed_)(9, run_told_);
  }

 private:
  void Begin(Departure departure, const Scene& now);
  void Raise(double rarity, const Scene& now, News& news);
  std::optional<PlainChange> WayBack(Departure gone, const Scene& now);
  bool Tell(Departure& departure, const Scene& now, News& news) const;
  void TellBreak(Departure& departure, const Scene& now, BreakLog& breaks, News& news) const;

  // The end of the last that came back by itself.
  struct Passed {
    std::int64_t index;
    bool up;

    template <typename Archive>
    void Persist(Archive& archive) {
      archive(index, up);
      if constexpr (Archive::kReads) ArchiveReader::Require(IsIndex(index));
    }
  };

  std::optional<Passed> passed_;
  std::int64_t run_told_ = 0;  // No run that began before this is news.
  Boxed<Departure> passing_;
  std::vector<Departure> lasting_;  // Oldest first.
  Boxed<Departure> returned_;       // The last that came back with no break to say so.
};

}  // namespace breakwatch
