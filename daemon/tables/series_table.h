#pragma once

#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "base/stamp.h"
#include "daemon/tables/table_reader.h"

namespace breakwatch {

// A whole series in memory, in order of time, without its missing values.
struct LoadedSeries {
  std::string name;
  Calendar calendar = Calendar::kCounter;
  std::vector<std::int64_t> ticks;
  std::vector<double> values;
  std::vector<std::int64_t> missing;  // The times that were listed without a value.

  std::string Time(std::size_t row) const { return FormatStamp({calendar, ticks.at(row)}); }
};

// What becomes of a time that comes again.
enum class Repeats { kRefuse, kRevise };

struct Selection {
  std::vector<std::string> columns;  // Empty means all.
  std::optional<Stamp> from;
  std::optional<Stamp> to;
  Repeats repeats = Repeats::kRefuse;
  TableOptions options;
  std::function<void(const std::string& note)> note;  // Optional, as in TableHandlers.
  std::function<void(const Codes&)> codes;            // The same.
  bool with_earlier = false;  // The usable values before `from` come too, and raise no error.
};

inline constexpr std::string_view kRemedyForRepeats =
    "If they belong to several series, name the columns that tell those apart with --key-columns; "
    "if they follow each other, name a finer time with --time-column, or give --time-column none.";

// In the order of `columns`, or of the file. Throws as ReadTable does, and std::runtime_error at
// the first row that cannot be read or is refused.
std::vector<LoadedSeries> LoadTable(const std::string& path, const Selection& selection);

// Cuts all to the span that they share. Throws InfeasibleError if that has gaps or their times in
// it differ.
void Align(std::vector<LoadedSeries>& group);

// These throw InfeasibleError, naming the time at fault.
void TakeLogs(LoadedSeries& series);
void RequireNoGaps(const LoadedSeries& series);

}  // namespace breakwatch
