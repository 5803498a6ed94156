#include "daemon/store/store.h"

#include <fmt/format.h>

#include <algorithm>
#include <filesystem>
#include <future>

#include "daemon/runtime/checksum.h"
#include "daemon/runtime/log.h"

namespace breakwatch {
namespace {

constexpr std::int64_t kApplicationId = 0x62726b77;  // "brkw"
constexpr std::string_view kProgressKey = "progress";

constexpr std::string_view kSchema = R"(
  CREATE TABLE meta (key BLOB PRIMARY KEY, sum INTEGER, bytes BLOB);
  CREATE TABLE journal (first INTEGER PRIMARY KEY, until INTEGER, sum INTEGER, bytes BLOB);
  CREATE TABLE series (id INTEGER PRIMARY KEY, sum INTEGER, bytes BLOB);
  CREATE TABLE events (seq INTEGER PRIMARY KEY, series INTEGER, ordinal INTEGER, sum INTEGER,
                       bytes BLOB);
  CREATE INDEX events_by_series ON events (series);
)";

std::string SelectEvents(std::string_view which) {
  return fmt::format("SELECT bytes, sum, seq, series, ordinal FROM events WHERE {} LIMIT ?", which);
}

std::uint64_t KeyOf(std::uint64_t seq, const Origin& origin) {
  return seq ^ origin.series << 20U ^ origin.ordinal << 40U;
}

bool HasBytes(const std::string& path) {
  std::error_code error;
  const std::uintmax_t size = std::filesystem::file_size(path, error);
  return !error && size > 0;
}

// SQLite would take an emptied file for a new one, and delete its write-ahead log.
std::string PathIn(const std::string& folder, const FolderLock& lock) {
  std::string path = folder + "/state.db";
  if (!HasBytes(path) && (lock.noted_commit() > 0 || HasBytes(path + "-wal"))) {
    throw Damaged(path, "it is empty or missing");
  }
  return path;
}

}  // namespace

Store::Store(const std::string& folder) : lock_(folder), writer_(PathIn(folder, lock_), false) {
  Prepare();
  reader_.emplace(path(), true);
  ReadValues();
  if (opened_.commit < lock_.noted_commit()) {
    throw Damaged(path(), fmt::format("it ends at commit {}, but {} notes {}; it or its -wal file "
                                      "was cut short or replaced. To go on from what is left, "
                                      "delete that note",
                                      opened_.commit, lock_.path(), lock_.noted_commit()));
  }
  if (!restored()) lock_.Note(opened_.commit);
  series_count_ = opened_.series;
}

// Changes nothing in a file that it refuses.
void Store::Prepare() {
  const std::int64_t application = writer_.Integer("PRAGMA application_id");
  const std::int64_t format = writer_.Integer("PRAGMA user_version");
  const bool fresh = format == 0 && writer_.Integer("SELECT count(*) FROM sqlite_schema") == 0;
  if (fresh && lock_.noted_commit() > 0) throw Damaged(path(), "it is empty or missing");
  if (!fresh && (application != kApplicationId || format < 1)) {
    throw StoreError(path() + " is not a breakwatch store; choose another state.dir");
  }
  if (format > kStateFormat) {
    throw StoreError(fmt::format(
        "the store {} has format version {}, from a newer breakwatch; this one reads up to {}. "
        "Upgrade breakwatch, or choose another state.dir",
        path(), format, kStateFormat));
  }
  if (!fresh) format_ = static_cast<int>(format);
  // Debian's SQLite would otherwise overwrite every page that it frees. Its log is moved into the
  // file in small parts, since an alert waits meanwhile.
  writer_.Execute(
      "PRAGMA page_size = 16384; PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL;"
      "PRAGMA secure_delete = OFF; PRAGMA journal_size_limit = 33554432;"
      "PRAGMA wal_autocheckpoint = 128;");
  writer_.Execute("BEGIN IMMEDIATE; ROLLBACK;");  // Fails if the log could only be opened to read.
  if (!fresh) return;
  writer_.Execute(
      fmt::format("BEGIN; {} PRAGMA application_id = {}; PRAGMA user_version = {}; COMMIT;",
                  kSchema, kApplicationId, kStateFormat));
}

// The row's first two columns are its bytes and their checksum.
std::string_view Store::Checked(const Statement& row, std::uint64_t key,
                                std::string_view what) const {
  if (Checksum(row.Bytes(0), key) == row.Integer(1)) return row.Bytes(0);
  throw Damaged(path(), fmt::format("the checksum of {} is wrong", what));
}

void Store::ReadValues() {
  for (Statement row(writer_, "SELECT bytes, sum, key FROM meta"); row.Next();) {
    values_.emplace(row.Bytes(2), Checked(row, Checksum(row.Bytes(2)), "a row of meta"));
  }
  if (const auto found = values_.find(std::string(kProgressKey)); found != values_.end()) {
    opened_ = ArchiveReader(found->second).Read<Progress>();
  } else if (!values_.empty()) {
    throw Damaged(path(), "its record of progress is missing");
  }
}

void Store::Write(const Commit& commit) {
  Transact(commit, [&] { Apply(commit); });
  if (!commit.erased_series.empty()) GiveSpaceBack();
}

// SQLite keeps freed pages for later, which suits the journal but not series that have gone. What
// is left is copied, so that is done only once it is a third of the file or less.
void Store::GiveSpaceBack() try {
  constexpr std::int64_t kFewestPages = 4096;  // 64 MiB, which the journal may soon want again.
  const std::int64_t free = writer_.Integer("PRAGMA freelist_count");
  if (free < kFewestPages || 3 * free < 2 * writer_.Integer("PRAGMA page_count")) return;
  writer_.Execute("VACUUM; PRAGMA wal_checkpoint(TRUNCATE)");
} catch (const StoreError& error) {
  LogWarning(fmt::format("the state folder cannot give back its free space: {}", error.what()));
}

void Store::Migrate(const Commit& commit, const std::function<bool()>& refill) {
  Transact(commit, [&] {
    do {
      Apply(commit);
    } while (refill());
    writer_.Execute(fmt::format("PRAGMA user_version = {}", kStateFormat));
  });
}

void Store::Transact(const Commit& commit, const std::function<void()>& apply) {
  const std::uint64_t count_before = series_count_;
  try {
    writer_.Execute("BEGIN IMMEDIATE");
    apply();
    writer_.Execute("COMMIT");
  } catch (const StoreError&) {
    series_count_ = count_before;
    writer_.RollBack();
    throw;
  }
  if (writer_.Moved()) {
    throw StoreError("the store " + path() + " has been deleted or moved; restart the daemon");
  }
  lock_.Note(commit.progress.commit);
  writer_.TidyOnClose();  // Not before: a store that recovery refuses must stay as it is.
}

// Rows are replaced, since a commit whose sync failed may have got through all the same.
void Store::Apply(const Commit& commit) {
  if (const JournalPage& page = commit.journal; page.end > page.first) {
    Statement(writer_, "REPLACE INTO journal VALUES (?, ?, ?, ?)")
        .With(page.first, page.end, Checksum(page.bytes, page.first), page.bytes)
        .Next();
  }
  if (!commit.events.empty()) {
    Statement insert(writer_, "REPLACE INTO events VALUES (?, ?, ?, ?, ?)");
    for (const auto& [seq, origin, bytes] : commit.events) {
      insert.With(seq, origin.series, origin.ordinal, Checksum(bytes, KeyOf(seq, origin)), bytes)
          .Next();
    }
  }
  if (!commit.series.empty() || !commit.erased_series.empty()) {
    Statement erase(writer_, "DELETE FROM series WHERE id = ?");
    Statement update(writer_, "UPDATE series SET sum = ?2, bytes = ?3 WHERE id = ?1");
    Statement insert(writer_, "INSERT INTO series VALUES (?1, ?2, ?3)");
    for (const auto& [id, bytes] : commit.series) {
      const std::uint64_t sum = Checksum(bytes, id);
      update.With(id, sum, bytes).Next();
      if (writer_.Changes() > 0) continue;
      insert.With(id, sum, bytes).Next();
      ++series_count_;
    }
    for (const SeriesId id : commit.erased_series) {
      erase.With(id).Next();
      series_count_ -= writer_.Changes();
    }
  }
  if (commit.first_seq) {
    Statement(writer_, "DELETE FROM events WHERE seq < ?").With(*commit.first_seq).Next();
  }
  // Dropping all that a checkpoint covers at once would hold up this commit's acknowledgements.
  constexpr std::uint64_t kSpareEntriesDropped = 300000;
  Statement(writer_,
            "DELETE FROM journal WHERE until <= ?1 AND first < min(?1, ?2 + (SELECT min(first) "
            "FROM journal))")
      .With(commit.progress.checkpoint_position,
            kSpareEntriesDropped + commit.journal.end - commit.journal.first)
      .Next();

  Statement replace(writer_, "REPLACE INTO meta VALUES (?, ?, ?)");
  const auto put = [&](std::string_view key, std::string_view bytes) {
    replace.With(key, Checksum(bytes, Checksum(key)), bytes).Next();
  };
  for (const auto& [key, bytes] : commit.values) {
    if (bytes) {
      put(key, *bytes);
    } else {
      Statement(writer_, "DELETE FROM meta WHERE key = ?").With(key).Next();
    }
  }
  Progress progress = commit.progress;
  progress.series = series_count_;
  put(kProgressKey, Archived(progress));
}

// The next run is read while the caller has the last.
void Store::ReadSeries(const TakeSeries& take) {
  constexpr std::size_t kTogether = 256;
  struct Run {
    std::vector<SeriesId> ids;
    std::vector<std::string> rows{kTogether};
  };
  Statement row(writer_, "SELECT bytes, sum, id FROM series ORDER BY id");
  const auto read = [&](Run run) {
    for (run.ids.clear(); run.ids.size() < kTogether && row.Next();
         run.ids.push_back(row.Integer(2)))
      run.rows[run.ids.size()] = Checked(row, row.Integer(2), "a series");
    return run;
  };
  std::uint64_t count = 0;
  Run spare;
  for (Run run = read({}); !run.ids.empty();) {
    std::future<Run> next;
    if (run.ids.size() == kTogether) next = std::async(std::launch::async, read, std::move(spare));
    take(run.ids, std::span(run.rows).first(run.ids.size()));
    count += run.ids.size();
    spare = std::exchange(run, next.valid() ? next.get() : Run());
  }
  if (count < opened_.series) {
    throw Damaged(path(), fmt::format("it holds {} series of {}", count, opened_.series));
  }
}

void Store::ReadJournal(const std::function<void(std::uint64_t, std::string_view)>& take) {
  std::uint64_t end = opened_.checkpoint_position;
  Statement row(writer_,
                "SELECT bytes, sum, first, until FROM journal WHERE until > ? ORDER BY first");
  for (row.With(end); row.Next() && row.Integer(2) <= end; end = row.Integer(3)) {
    take(row.Integer(2), Checked(row, row.Integer(2), "a page of the journal"));
  }
  if (end != opened_.position) {
    throw Damaged(path(), fmt::format("its journal breaks off at {} of {}", end, opened_.position));
  }
}

std::vector<StoredEvent> Store::EventsIn(Statement& rows) const {
  std::vector<StoredEvent> events;
  while (rows.Next()) {
    StoredEvent& event = events.emplace_back(
        StoredEvent{.seq = rows.Integer(2), .origin = {rows.Integer(3), rows.Integer(4)}});
    event.bytes = Checked(rows, KeyOf(event.seq, event.origin), fmt::format("event {}", event.seq));
  }
  return events;
}

std::vector<StoredEvent> Store::ReadEvents(std::uint64_t since, std::size_t limit) {
  Statement rows(*reader_, SelectEvents("seq > ? ORDER BY seq"));
  std::vector<StoredEvent> events = EventsIn(rows.With(since, limit));
  for (std::size_t i = 0; i < limit; ++i) {
    if (i < events.size() && events[i].seq == since + i + 1) continue;
    throw Damaged(path(), fmt::format("event {} is missing", since + i + 1));
  }
  return events;
}

std::vector<StoredEvent> Store::ReadEventsOf(SeriesId series, std::size_t limit) {
  Statement rows(*reader_, SelectEvents("series = ? ORDER BY seq DESC"));
  std::vector<StoredEvent> events = EventsIn(rows.With(series, limit));
  std::reverse(events.begin(), events.end());
  return events;
}

std::uint64_t Store::FirstSeq() {
  const std::int64_t first = reader_->Integer("SELECT min(seq) FROM events");
  return first > 0 ? first : opened_.seq + 1;
}

}  // namespace breakwatch
