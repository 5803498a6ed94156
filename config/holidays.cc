#include "config/holidays.h"

#include <fmt/format.h>

#include <filesystem>

#include "base/small_file.h"
#include "base/text.h"
#include "config/icalendar.h"

namespace breakwatch {
namespace {

using std::chrono::days;
using std::chrono::sys_days;

constexpr std::int64_t kMicrosInDay = 86'400'000'000;
constexpr std::size_t kLargestCalendar = 4 << 20;

std::set<sys_days> DaysOfDates(const std::string& word) {
  const std::optional<Period> period = ParsePeriod(word);
  if (!period || period->from.calendar != Calendar::kDay || period->to.calendar != Calendar::kDay) {
    throw std::invalid_argument(
        "must be dates such as 2025-12-25 or 2025-12-24..2025-12-26, or an iCalendar file, not " +
        Quoted(word));
  }
  const days first(period->from.ticks / kMicrosInDay);
  const days last(period->to.ticks / kMicrosInDay);
  if (last - first >= kLongestHoliday)
    throw std::invalid_argument(fmt::format("has {}, which is more than a year", Quoted(word)));
  std::set<sys_days> found;
  for (days day = first; day <= last; ++day) found.emplace(day);
  return found;
}

std::set<sys_days> DaysOfFile(const std::string& word, const std::filesystem::path& folder) {
  // Every other path starts from the working directory, so that is tried too.
  std::error_code ignored;
  const bool here = !exists(folder / word, ignored) && std::filesystem::exists(word, ignored);
  const std::string path = here ? word : (folder / word).string();
  std::string text;
  try {
    text = ReadSmallFile(path, kLargestCalendar);
  } catch (const std::invalid_argument& error) {
    throw std::invalid_argument(fmt::format("file {} {}", Escaped(path), error.what()));
  }
  return DaysOfCalendar(text, "file " + Escaped(path));
}

}  // namespace

std::vector<std::int32_t> ReadHolidays(const Written& written) {
  if (!written.is_list && written.words.front() == "none") return {};
  std::set<sys_days> all;
  for (const std::string& word : written.words) {
    if (word.find("://") != std::string::npos)
      throw std::invalid_argument("cannot be a URL; download the calendar, and name that file");
    const bool date = word.find_first_not_of("0123456789-./:+ TZ") == std::string::npos;
    all.merge(date ? DaysOfDates(word) : DaysOfFile(word, written.folder));
  }
  std::vector<std::int32_t> holidays;
  for (const sys_days day : all) {
    // Beyond that year a date could not be printed and read back.
    if (day < sys_days(std::chrono::year(10000) / 1 / 1))
      holidays.push_back(static_cast<std::int32_t>(day.time_since_epoch().count()));
  }
  return holidays;
}

std::string PrintHolidays(const std::vector<std::int32_t>& holidays) {
  const auto date = [&](std::size_t i) {
    return FormatStamp({Calendar::kDay, holidays[i] * kMicrosInDay});
  };
  const auto goes_on_in_year = [&](std::size_t i) {
    return i + 1 < holidays.size() && date(i + 1).substr(0, 4) == date(i).substr(0, 4);
  };
  std::string yaml = "[";
  for (std::size_t i = 0; i < holidays.size(); ++i) {
    const std::size_t first = i;
    while (goes_on_in_year(i) && holidays[i + 1] == holidays[i] + 1) ++i;
    yaml += i == first ? date(i) : date(first) + ".." + date(i);
    if (i + 1 < holidays.size()) yaml += goes_on_in_year(i) ? ", " : ",\n             ";
  }
  return yaml + "]";
}

}  // namespace breakwatch
