#pragma once

#include <functional>
#include <map>
#include <optional>
#include <vector>

#include "daemon/engine/journal.h"
#include "daemon/store/database.h"
#include "daemon/store/folder_lock.h"

// The state folder. docs/storage.md specifies its format.

namespace breakwatch {

struct StoredEvent {
  std::uint64_t seq = 0;
  Origin origin;
  std::string bytes;  // A v1::Event.
};

// How far a store has come.
struct Progress {
  std::uint64_t commit = 0;
  std::uint64_t position = 0;  // The end of the journal.
  std::uint64_t seq = 0;
  // The stored series hold all that came before these two.
  std::uint64_t checkpoint_position = 0;
  std::uint64_t checkpoint_seq = 0;
  std::uint64_t series = 0;  // How many are stored.

  template <typename Archive>
  void Persist(Archive& archive) {
    archive(commit, position, seq, checkpoint_position, checkpoint_seq, series);
  }
};

// Changes that reach the disk whole or not at all.
struct Commit {
  Progress progress;  // Afterwards. The store itself keeps the count of series.
  JournalPage journal;
  std::vector<StoredEvent> events;
  std::vector<std::pair<SeriesId, std::string>> series;
  std::map<std::string, std::optional<std::string>> values;  // Nothing erases one.
  std::vector<SeriesId> erased_series;
  // Set as a checkpoint ends: events below this seq go.
  std::optional<std::uint64_t> first_seq;
};

// Every method throws StoreError. Write may run on one thread while another reads events.
class Store {
 public:
  // Locks the folder, and makes a store in it if there is none.
  explicit Store(const std::string& folder);

  // When this returns, the changes outlive a power cut. One that failed can be tried again.
  void Write(const Commit& commit);

  // Writes `commit`, and again each time that `refill` has changed it and returned true, all in one
  // transaction. The store has today's format afterwards.
  void Migrate(const Commit& commit, const std::function<bool()>& refill);

  // As it was opened.
  int format() const { return format_; }
  const Progress& progress() const { return opened_; }
  const std::map<std::string, std::string>& values() const { return values_; }

  // Whether it has come without its lock file, as from a backup. It may then be behind its readers.
  bool restored() const { return opened_.commit > 0 && lock_.noted_commit() == 0; }

  // In order. They check that nothing is missing.
  using TakeSeries = std::function<void(std::span<const SeriesId>, std::span<const std::string>)>;
  void ReadSeries(const TakeSeries& take);
  void ReadJournal(const std::function<void(std::uint64_t first, std::string_view)>& take);

  // The `limit` events after `since`, which must be there; and the latest of one series, oldest
  // first.
  std::vector<StoredEvent> ReadEvents(std::uint64_t since, std::size_t limit);
  std::vector<StoredEvent> ReadEventsOf(SeriesId series, std::size_t limit);
  std::uint64_t FirstSeq();

  const std::string& path() const { return writer_.path(); }

 private:
  void Prepare();
  void ReadValues();
  void Transact(const Commit& commit, const std::function<void()>& apply);
  void GiveSpaceBack();
  void Apply(const Commit& commit);
  std::string_view Checked(const Statement& row, std::uint64_t key, std::string_view what) const;
  std::vector<StoredEvent> EventsIn(Statement& rows) const;

  FolderLock lock_;
  Database writer_;
  // SQLite before 3.51.3 can corrupt a database that two connections write or checkpoint, so this
  // one is read-only.
  std::optional<Database> reader_;
  int format_ = kStateFormat;
  Progress opened_;
  std::uint64_t series_count_ = 0;
  std::map<std::string, std::string> values_;
};

}  // namespace breakwatch
