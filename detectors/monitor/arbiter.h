#pragma once

#include <vector>

#include "detectors/monitor/break_reporter.h"
#include "detectors/monitor/credit.h"
#include "detectors/monitor/snapshot.h"

namespace breakwatch {

Credit::Circumstances CircumstancesOf(const RegimeTracker& tracker, const LevelWatch& watch);

// Decides what is news, for the length of one observation. It weighs the tracker's leads by the
// model's credit, takes the level watch's sightings, and keeps the two from repeating each other.
class Arbiter final : public RegimeTracker::Listener {
 public:
  // What it must remember from one observation to the next.
  struct Books {
    Credit credit;
    BreakReporter reporter;
    std::optional<Waiting> waiting;  // The lead that is in doubt.
  };

  Arbiter(const MonitorOptions& options, RegimeTracker& tracker, LevelWatch& watch, Books& books,
          std::vector<MonitorEvent>& events)
      : options_(options), tracker_(tracker), watch_(watch), books_(books), events_(events) {}

  void OnReady() override;
  void OnOutlier(const OutlierEvent& outlier) override;
  Sequel OnLead(Lead lead) override;
  std::int64_t OnMisfit(bool afresh) override;

  // Passes the latest observations to the level watch, and takes what it has seen.
  void Watch();

  // Asks for the final classification of the last break, if that is due and no review will.
  void PayWhatIsOwed();

 private:
  const Timeline& timeline() const { return tracker_.timeline(); }
  std::int64_t end() const { return timeline().history().end(); }
  Credit::Circumstances Circumstances() const { return CircumstancesOf(tracker_, watch_); }
  bool Calm() const;
  void OnSighting(const Sighting& sighting);
  std::int64_t Rest();
  Credit::Ruling Weigh(const Lead& lead, std::int64_t date);
  bool ModelExplains(const Sighting& sighting, const Announcement& found) const;
  bool Report(Finding finding, const Announcement& found, std::vector<Reading> readings,
              bool final);
  void Classify(bool final);

  const MonitorOptions& options_;
  RegimeTracker& tracker_;
  LevelWatch& watch_;
  Books& books_;
  std::vector<MonitorEvent>& events_;
};

}  // namespace breakwatch
