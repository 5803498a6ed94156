#include "daemon/tables/row_reader.h"

#include "base/text.h"
#include "daemon/tables/cell_number.h"
#include "daemon/tables/column_names.h"
#include "daemon/tables/csv_field.h"

namespace breakwatch::tables {
namespace {

constexpr std::size_t kLongestFooter = 500;

}  // namespace

RowReader::RowReader(TablePlan plan, std::size_t line, RowQueue& rows, const TableOptions& options,
                     SeriesNames& series, RowSorter& sorter, Reporter& reporter)
    : plan_(std::move(plan)),
      rows_(rows),
      series_(series),
      sorter_(sorter),
      reporter_(reporter),
      times_(plan_, rows, options, reporter),
      numbers_(plan_, rows, options.decimal, reporter),
      periods_(!plan_.values[0].period.empty()),
      last_sampled_line_(rows.held() > 0 ? rows.Peek(rows.held() - 1)->line : 0) {
  if (plan_.across) {
    for (const ValueColumn& value : plan_.values) {
      header_times_.push_back(times_.Read(value.period, line));
      if (!header_times_.back()) reporter.Fail(line, times_.WhyNot(value.period));
    }
  }
  if (plan_.keys.empty()) GroupOf(Row(), line);
}

void RowReader::AddNewJsonKeys(const Row& row) {
  while (plan_.names.size() < row.cells.size()) {
    const std::size_t column = plan_.names.size();
    const std::string& name = plan_.names.emplace_back(rows_.json()->keys()[column]);
    const CellKind kind = KindOf(row[column]);
    if (plan_.own_format && !plan_.time.main && Words(name) == "time") {
      plan_.time.main = column;
    } else if (!plan_.values[0].name.empty() && !periods_ && !name.empty() &&
               kind != CellKind::kText && IsPrintable(name)) {
      plan_.values.push_back({column, name});
    } else {
      reporter_.Note(row.line, fmt::format("the new key {} is left out", Quoted(name)));
    }
  }
}

bool RowReader::FitsHeader(const Row& row) const {
  return rows_.json() != nullptr ||
         (row.cells.size() >= plan_.least_width && row.Width() <= plan_.names.size());
}

bool RowReader::HasNumber(const Row& row) const {
  return std::any_of(plan_.values.begin(), plan_.values.end(), [&](const ValueColumn& value) {
    return IsNumeric(KindOf(row[value.column]));
  });
}

bool RowReader::IsHeaderAgain(const Row& row) const {
  return (row.after_blank || row[0] == plan_.names[0]) &&
         std::ranges::all_of(plan_.values, [&](const ValueColumn& value) {
           return row[value.column] == plan_.names[value.column];
         });
}

// Prose or a total. What has a time, or a number where values belong, is data gone wrong.
bool RowReader::CouldBeFooter(const Row& row) {
  if (!any_data_ || !row.damage.empty() || rows_.json() != nullptr) return false;
  const std::string_view time = plan_.time.main ? row[*plan_.time.main] : "";
  const CellKind kind = KindOf(time);
  if (kind == CellKind::kTime || IsNumeric(kind)) return false;
  const bool prose = std::count(row[0].begin(), row[0].end(), ' ') >= 2 &&
                     std::count_if(row[0].begin(), row[0].end(), IsDigit) * 2 < std::ssize(row[0]);
  if (StartsWithDigit(time) && !prose) return false;
  const bool apart = row.after_blank || !suspects_.empty();
  if (NamesSummary(row[0]) || NamesSummary(time)) return true;
  if (plan_.across) return !HasNumber(row);
  if (HasNumber(row)) return apart && (row[0].ends_with(':') || !FitsHeader(row));
  // The start of a long table's row that was cut off has no spaces.
  return plan_.time.main == 0 || apart || row[0].find_first_of(" :") != std::string_view::npos;
}

void RowReader::Reject(const Row& row, std::string why) {
  const bool suspect = suspects_.size() < kLongestFooter && CouldBeFooter(row);
  suspects_.emplace_back(row.line, std::move(why));
  if (!suspect) ReportSuspects();
}

void RowReader::ReportSuspects() {
  for (const auto& [line, why] : suspects_) reporter_.Problem(line, why);
  suspects_.clear();
}

RowReader::Group& RowReader::GroupOf(const Row& row, std::size_t line) {
  key_.clear();
  for (const std::size_t column : plan_.keys) {
    if (column != plan_.keys[0]) key_ += '.';
    const std::size_t start = key_.size();
    key_ += plan_.own_format ? WithoutFormulaGuard(row[column]) : row[column];
    // Eurostat packs its keys into one column, headed freq,unit,geo\TIME_PERIOD.
    if (plan_.across && plan_.names[column].find('\\') != std::string::npos) {
      std::replace(key_.begin() + static_cast<std::ptrdiff_t>(start), key_.end(), ',', '.');
    }
  }
  for (std::size_t i = plan_.keys.size(); i > 1 && row[plan_.keys[i - 1]].empty(); --i) {
    key_.pop_back();
  }
  if (recent_ == nullptr || recent_->name != key_) {
    const auto [found, added] = groups_.try_emplace(key_);
    recent_ = &found->second;
    if (added) recent_->name = key_;
  }
  Group& group = *recent_;
  while (group.series.size() < (periods_ ? 1 : plan_.values.size()) && IsPrintable(key_)) {
    const std::string& own = plan_.values[group.series.size()].name;
    std::string name = key_;
    name.append(key_.empty() || own.empty() ? "" : ".").append(own);
    if (name.empty() && plan_.keys.empty()) name = "value";
    group.series.push_back(series_.Find(name, line));
  }
  return group;
}

// A key that the first rows did not reveal would silently merge two series.
void RowReader::RequireOneSeries(const Row& row, const std::optional<CellTime>& time,
                                 Group& group) {
  std::size_t watched = 1;
  for (const std::size_t column : plan_.watched) {
    watched = watched * 31 + std::hash<std::string_view>()(row[column]);
    if (plan_.keys.empty() && row.line > last_sampled_line_ && ParseNumber(row[column]) &&
        reporter_.FirstOf("number in text")) {
      reporter_.Problem(
          row.line,
          fmt::format("{} was left out as text, but has numbers; --column takes it as a series",
                      Quoted(plan_.names[column])));
    }
  }
  const std::int64_t ticks = time ? time->stamp.ticks : 0;
  const bool same_frequency = !time || time->frequency == group.frequency;
  const bool covered = same_frequency && group.span.first <= ticks && ticks <= group.span.last;
  if (covered && watched != group.watched && (time || plan_.across) &&
      row.line > last_sampled_line_) {
    reporter_.Fail(row.line, fmt::format("this row goes back in time and differs in a column that "
                                         "was left out, such as {}; if it is of another series, "
                                         "give --key-columns, and otherwise --layout wide",
                                         Quoted(plan_.names[plan_.watched[0]])));
  }
  if (!same_frequency) group.span = {INT64_MAX, INT64_MIN};
  if (time) group.frequency = time->frequency;
  group.span = {std::min(group.span.first, ticks), std::max(group.span.last, ticks)};
  group.watched = watched;
}

void RowReader::ReadValues(const Row& row, const std::optional<CellTime>& row_time, Group& group) {
  const bool summary = plan_.time.period.has_value() || periods_;
  for (std::size_t i = 0; i < plan_.values.size(); ++i) {
    const ValueColumn& value = plan_.values[i];
    const std::uint32_t series = group.series[periods_ ? 0 : i];
    const std::string_view cell = row[value.column];
    if (!series_.Wanted(series) || (cell.data() == nullptr && !value.name.empty())) continue;
    std::optional<CellTime> time = plan_.across ? header_times_[i] : row_time;
    if (plan_.months_down || (periods_ && !plan_.across)) {
      const std::string_view side = row[plan_.time.main.value_or(0)];
      const std::string_view top = value.period;
      JoinPeriod(plan_.months_down ? top : side, plan_.months_down ? side : top, scratch_);
      time = ParseCellTime(scratch_);
      if (!time) return reporter_.Problem(row.line, times_.WhyNot(scratch_));
    }
    const std::optional<double> number = numbers_.Read(row, value, series);
    if (!number && !IsMissingMark(cell)) {
      reporter_.Problem(row.line,
                        fmt::format("{} of series {} is not a number like {}", Quoted(cell),
                                    Quoted(series_.NameOf(series)), numbers_.Example(series)));
      continue;
    }
    TableValue read{.value = number.value_or(0),
                    .series = series,
                    .line = static_cast<std::uint32_t>(row.line),
                    .present = number.has_value()};
    if (time) {
      read.ticks = time->stamp.ticks;
      read.calendar = time->stamp.calendar;
      read.frequency = time->frequency;
      read.stamped = true;
      read.summary = summary;
    }
    series_.Count(read);
    sorter_.Add(read);
  }
}

void RowReader::Read(const Row& row) {
  if (!row.damage.empty()) return Reject(row, row.damage);
  if (rows_.json() != nullptr) AddNewJsonKeys(row);
  if (!FitsHeader(row)) {
    const std::size_t width = plan_.names.size();
    const bool more = row.Width() > width;
    return Reject(row, fmt::format("the row has {} fields, but the header has {}{}",
                                   more ? row.Width() : row.cells.size(), width,
                                   more && rows_.separator() == ','
                                       ? "; a number with a comma in it needs quotes"
                                       : ""));
  }
  std::optional<CellTime> time;
  if (plan_.time.main) {
    const std::string_view text = plan_.time.Text(row, scratch_);
    // --dry-run leaves the time out for values that have none.
    if (!text.empty() || !plan_.own_format ||
        (all_timed_ && any_data_ && Lower(row[0]) == "total")) {
      time = times_.Read(text, row.line);
      if (!time) return Reject(row, times_.WhyNot(text));
    }
  } else if (plan_.months_down) {
    if (!MonthNamed(row[0])) return Reject(row, Quoted(row[0]) + " is no month");
  } else if (plan_.across && IsHeaderAgain(row)) {
    return Reject(row, "this is the header of another table, whose series would mix with these");
  } else if (plan_.across && !HasNumber(row)) {
    if (row.Filled() == 1 && !row[0].empty()) {
      return reporter_.Note(row.line, fmt::format("{} has no values; skipped", Quoted(row[0])));
    }
    const auto missing = [&](const ValueColumn& value) { return IsMissingMark(row[value.column]); };
    if (!std::all_of(plan_.values.begin(), plan_.values.end(), missing)) {
      return Reject(row, "the row has text, but no numbers");
    }
  }
  const auto empty = [&](std::size_t column) { return row[column].empty(); };
  if (!plan_.keys.empty() && std::all_of(plan_.keys.begin(), plan_.keys.end(), empty)) {
    return Reject(row, "the row names no series");
  }
  if (!suspects_.empty()) ReportSuspects();
  any_data_ = true;
  all_timed_ = all_timed_ && time;

  Group& group = HasFixedSeries() ? *recent_ : GroupOf(row, row.line);
  if (group.series.empty()) {
    return reporter_.Problem(row.line,
                             fmt::format("the name {} is not printable UTF-8", Quoted(group.name)));
  }
  if (!plan_.watched.empty()) RequireOneSeries(row, time, group);
  ReadValues(row, time, group);
}

void RowReader::Finish() {
  if (suspects_.empty()) return;
  reporter_.Note(suspects_[0].first, fmt::format("skipped {} {} as a footer", suspects_.size(),
                                                 suspects_.size() == 1 ? "row" : "rows"));
}

}  // namespace breakwatch::tables
