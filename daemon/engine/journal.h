#pragma once

#include <string>
#include <string_view>
#include <variant>

#include "daemon/engine/series.h"

// All that happens to the engine's series, in order, as bytes. Entries are numbered from 0 for the
// life of a store; such a number is a position. docs/storage.md has the layout.

namespace breakwatch {

// A run of entries that can be read on its own.
struct JournalPage {
  std::uint64_t first = 0;
  std::uint64_t end = 0;
  std::string bytes;
};

struct JournalEntry {
  struct Creation {
    std::string_view name;
  };

  SeriesId series = 0;
  std::variant<Observation, Creation, Command> content;  // An observation has no name here.
};

class JournalWriter {
 public:
  explicit JournalWriter(std::uint64_t position) : first_(position), position_(position) {}

  void Add(SeriesId series, const Observation& observation);
  void Add(SeriesId series, JournalEntry::Creation creation);
  void Add(SeriesId series, Command command);

  // The entries since the last call.
  JournalPage TakePage();

  std::uint64_t position() const { return position_; }
  std::size_t bytes() const { return used_; }

 private:
  char* Begin(std::uint8_t tag, SeriesId series, std::size_t room);

  std::uint64_t first_;
  std::uint64_t position_;
  std::string buffer_;
  std::size_t used_ = 0;
  SeriesId series_ = 0;  // Of the last entry; each stores only its difference.
  std::int64_t ticks_ = 0;
};

class JournalReader {
 public:
  // Borrows the bytes of a page.
  explicit JournalReader(std::string_view bytes) : archive_(bytes) {}

  bool done() const { return archive_.done(); }

  // Throws ArchiveError.
  JournalEntry Next();

 private:
  ArchiveReader archive_;
  SeriesId series_ = 0;
  std::uint64_t ticks_ = 0;
};

}  // namespace breakwatch
