#pragma once

#include "daemon/engine/engine.h"
#include "daemon/engine/sequencer.h"
#include "daemon/store/store.h"

// Saving series a few at a time while observations go on, and starting again from what was saved.
//
// Each series is stored with the journal position at which it was saved, and on recovery takes only
// the entries from there on. So a checkpoint that is half done is as good as any.

namespace breakwatch {

// The key of the engine's totals among a store's values.
inline const std::string kTotalsKey = "totals";

// One pass over the series that had changed when it began.
class Checkpoint {
 public:
  // Begins now, with the journal at `position` and the event log at `seq`. Series that depend on
  // each other must be saved at one position, so those go into `commit` at once.
  Checkpoint(Engine& engine, Sequencer& sequencer, std::uint64_t position, std::uint64_t seq,
             Commit& commit);

  // Adds about so many bytes of series to `commit`, the journal now being at `position`. Returns
  // true, having marked that in `commit`, once the pass is complete. The commit may then also drop
  // events below `first_seq`.
  bool Advance(std::size_t bytes, std::uint64_t position, std::uint64_t first_seq, Commit& commit);

 private:
  void SaveGroups(std::uint64_t position, Commit& commit);
  std::size_t Save(Series& series, std::uint64_t position, Commit& commit);

  Engine& engine_;
  Sequencer& sequencer_;
  std::uint64_t position_;
  std::uint64_t seq_;
  std::vector<SeriesId> due_;
  std::size_t done_ = 0;
  std::vector<SeriesId> gone_;
  std::uint64_t groups_at_ = 0;
  std::string scratch_;
};

// Brings a new engine and sequencer to where the stored ones were at the last commit. What had not
// been published by then is submitted to the sequencer. Returns true if the journal gave other
// events than were published, as it can after an upgrade. Throws StoreError.
bool Recover(Store& store, Engine& engine, Sequencer& sequencer);

}  // namespace breakwatch
