#include "daemon/tables/time_reader.h"

#include <array>
#include <set>

#include "base/text.h"
#include "daemon/tables/column_names.h"
#include "daemon/tables/numeric_time.h"

namespace breakwatch::tables {
namespace {

std::int64_t TickIn(const Stamp& stamp, Calendar calendar) {
  return TicksIn(stamp, calendar).value_or(TickRange()).first;
}

// What a column's dates say for one order of day and month.
class OrderEvidence {
 public:
  void Add(const Stamp& date) {
    const std::int64_t month = TickIn(date, Calendar::kMonth);
    months_.insert(month);
    days_.insert(TickIn(date, Calendar::kDay) - TickIn({Calendar::kMonth, month}, Calendar::kDay));
  }

  // The same day of evenly spaced months, over a new year. Read the other way, these would be a few
  // days of each January.
  bool IsMonthly() const {
    if (days_.size() != 1 || months_.size() < 3) return false;
    const std::vector<std::int64_t> months(months_.begin(), months_.end());
    std::int64_t step = 12;
    for (std::size_t i = 1; i < months.size(); ++i)
      step = std::min(step, months[i] - months[i - 1]);
    std::size_t even = 0;
    bool new_year = false;
    for (std::size_t i = 1; i < months.size(); ++i) {
      if (months[i] - months[i - 1] != step) continue;
      ++even;
      new_year = new_year || months[i] / 12 != months[i - 1] / 12;
    }
    return step < 12 && new_year && 5 * even >= 4 * (months.size() - 1);
  }

  std::size_t votes = 0;  // Dates that only this order can read.

 private:
  std::set<std::int64_t> months_;
  std::set<std::int64_t> days_;
};

}  // namespace

std::optional<CellTime> TimeReader::Read(std::string_view text, std::size_t line) {
  if (!grouped_years_) ChooseGrouping(text, line);
  const std::optional<std::string> plain = Respelled(text, grouped_years_ == true);
  if (plain) text = *plain;
  if (!plan_.across && IsPlainNumber(text)) {
    if (unit_ == TableTimeUnit::kAuto) ChooseUnit(text, line);
    if (per_year_ > 0) return PeriodOfYear(text, per_year_);
    if (only_usual_unix_times_ && !IsUsualUnixTime(text, unit_)) return std::nullopt;
    const std::optional<Stamp> stamp = StampOfNumber(text, unit_);
    return stamp ? std::optional(TimeOf(*stamp)) : std::nullopt;
  }
  const int first_year = options_.first_year.value_or(kUsualFirstYear);
  std::optional<CellTime> time = ParseCellTime(text, order_, first_year);
  if (time && time->needs_order && order_ == DateOrder::kAuto) {
    ChooseOrder(text, line);
    time = ParseCellTime(text, order_, first_year);
  }
  if (time && time->short_year && !options_.first_year) CheckCentury(*time, text, line);
  return time;
}

std::string TimeReader::WhyNot(std::string_view text) const {
  if (IsPlainNumber(text) && unit_ > TableTimeUnit::kCounter) {
    return fmt::format("the time {} is not in the unit of the others; see --time-unit",
                       Quoted(text));
  }
  if (ParseCellTime(text) || ParseCellTime(text, DateOrder::kYearFirst)) {
    return fmt::format("the date {} has its parts in another order; see --date-order",
                       Quoted(text));
  }
  return fmt::format("the time {} is not like {}{}", Quoted(text), kStampExamples,
                     IsPlainNumber(text) ? "; see --time-column and --time-unit" : "");
}

void TimeReader::ChooseOrder(std::string_view text, std::size_t line) {
  OrderEvidence day_first;
  OrderEvidence month_first;
  const auto add = [&](std::string_view cell) {
    cell =
        cell.substr(0, cell.find(':') == std::string_view::npos ? cell.size()
                                                                : cell.rfind(' ', cell.find(':')));
    const auto dmy = ParseCellTime(cell, DateOrder::kDayFirst);
    const auto mdy = ParseCellTime(cell, DateOrder::kMonthFirst);
    if (dmy && mdy && dmy->frequency == Frequency::kDaily) {
      day_first.Add(dmy->stamp);
      month_first.Add(mdy->stamp);
    } else if (dmy.has_value() != mdy.has_value()) {
      ++(dmy ? day_first : month_first).votes;
    }
  };
  // Nobody who writes dates with dots puts the month first.
  const bool dotted = text.find('.') < 3;
  const auto settled = [&] { return dotted || day_first.votes != month_first.votes; };
  const auto monthly = [&] { return day_first.IsMonthly() != month_first.IsMonthly(); };
  if (plan_.across) {
    for (const ValueColumn& value : plan_.values) add(value.period);
  } else {
    add(text);
    std::string scratch;
    for (std::size_t ahead = 0;; ++ahead) {
      if (ahead >= rows_.held() && (settled() || (rows_.Paused() && monthly()))) break;
      const Row* row = rows_.Peek(ahead);
      if (row == nullptr) break;
      add(plan_.time.Text(*row, scratch));
    }
  }
  if (settled()) {
    order_ = month_first.votes > day_first.votes ? DateOrder::kMonthFirst : DateOrder::kDayFirst;
    return;
  }
  if (!monthly()) {
    reporter_.Fail(line, fmt::format("{} may have the day or the month first, and no other date "
                                     "shows which; give --date-order dmy or --date-order mdy",
                                     Quoted(text)));
  }
  const bool dmy = day_first.IsMonthly();
  order_ = dmy ? DateOrder::kDayFirst : DateOrder::kMonthFirst;
  reporter_.Note(line, fmt::format("dates like {} are read with the {} first, which spaces them "
                                   "evenly; --date-order changes that",
                                   Quoted(text), dmy ? "day" : "month"));
}

std::vector<std::string> TimeReader::NumbersAhead(bool grouped) const {
  std::vector<std::string> numbers;
  for (std::size_t ahead = 0; ahead < rows_.held() && plan_.time.main; ++ahead) {
    const std::string_view cell = (*rows_.Peek(ahead))[*plan_.time.main];
    std::string number = Respelled(cell, grouped).value_or(std::string(cell));
    if (IsPlainNumber(number)) numbers.push_back(std::move(number));
  }
  return numbers;
}

// A spreadsheet's number format may have been put on the years too. One such cell could be a
// fraction, so all must be alike.
void TimeReader::ChooseGrouping(std::string_view text, std::size_t line) {
  const std::optional<std::string> year = Respelled(text, true);
  grouped_years_ = year && !Respelled(text, false) && unit_ <= TableTimeUnit::kCounter &&
                   std::ranges::all_of(NumbersAhead(true), AllDigits);
  if (!year || grouped_years_ == false) return;
  reporter_.Note(line, fmt::format("the time {} is read as the year {}", Quoted(text), *year));
}

void TimeReader::ChooseUnit(std::string_view text, std::size_t line) {
  const std::vector<std::string> numbers = NumbersAhead(grouped_years_ == true);
  std::vector<std::string_view> cells{text};
  cells.insert(cells.end(), numbers.begin(), numbers.end());
  unit_ = DetectTimeUnit(cells);
  per_year_ = PeriodsPerYear(cells);
  if (unit_ == TableTimeUnit::kCounter) {
    const bool serial = std::min(text.find_first_of(".,"), text.size()) == 5 && plan_.time.main &&
                        (plan_.names[*plan_.time.main].empty() ||
                         Words(plan_.names[*plan_.time.main]).find("dat") != std::string::npos);
    if (serial) {
      reporter_.Note(line, fmt::format("the date {} is read as a counter; if it is a spreadsheet's "
                                       "serial number, give --time-unit excel",
                                       Quoted(text)));
    }
    return;
  }
  if (unit_ != TableTimeUnit::kCompact) {
    const auto dated = std::count_if(cells.begin(), cells.end(), [&](std::string_view cell) {
      return IsUsualUnixTime(cell, unit_) || (cell.size() > 6 && cell.ends_with("00")) ||
             cell == "0";
    });
    only_usual_unix_times_ = dated < std::ssize(cells) ||
                             std::all_of(cells.begin(), cells.end(),
                                         [&](auto cell) { return IsUsualUnixTime(cell, unit_); });
  }
  constexpr std::array<std::string_view, 7> kUnits{
      "",     "", "Unix seconds", "Unix milliseconds", "Unix microseconds", "Unix nanoseconds",
      "dates"};
  reporter_.Note(line, fmt::format("times like {} are read as {}; --time-unit changes that",
                                   Quoted(text), kUnits.at(static_cast<std::size_t>(unit_))));
}

void TimeReader::CheckCentury(const CellTime& time, std::string_view text, std::size_t line) {
  const std::int64_t year = TickIn(time.stamp, Calendar::kCounter);
  saw_first_year_ = saw_first_year_ || year == kUsualFirstYear;
  saw_last_year_ = saw_last_year_ || year == kUsualFirstYear + 99;
  if (saw_first_year_ && saw_last_year_) {
    reporter_.Fail(line,
                   fmt::format("the century of {} is unclear; give --first-year", Quoted(text)));
  }
  if (reporter_.FirstOf("century")) {
    reporter_.Note(line, fmt::format("{} is read as {}, and two-digit years as {} to {}; "
                                     "--first-year and --date-order change that",
                                     Quoted(text), FormatStamp(time.stamp), kUsualFirstYear,
                                     kUsualFirstYear + 99));
  }
}

}  // namespace breakwatch::tables
