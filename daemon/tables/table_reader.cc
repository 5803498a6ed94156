#include "daemon/tables/table_reader.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <set>

#include "config/text.h"

namespace breakwatch {
namespace {

using Fields = std::vector<std::string>;

// By RFC 4180, within one line. Returns false if a quote is left open.
bool Split(std::string_view line, char separator, Fields& fields) {
  fields.assign(1, "");
  bool quoted = false;
  for (std::size_t i = 0; i < line.size(); ++i) {
    const char c = line[i];
    if (c == '"' && quoted && line.substr(i).starts_with("\"\"")) {
      fields.back() += line[i++];
    } else if (c == '"' && (quoted || Trim(fields.back()).empty())) {
      quoted = !quoted;
    } else if (c == separator && !quoted) {
      fields.emplace_back();
    } else {
      fields.back() += c;
    }
  }
  for (std::string& field : fields) {
    if (Trim(field).size() < field.size()) field = std::string(Trim(field));
  }
  return !quoted;
}

bool Blank(const Fields& fields) {
  return std::all_of(fields.begin(), fields.end(), [](const auto& field) { return field.empty(); });
}

bool IsMissingMark(std::string_view cell) {
  constexpr std::array<std::string_view, 9> kMarks{"",    ".",   "..",   ":",   "na",
                                                   "n/a", "nan", "null", "#n/a"};
  return std::find(kMarks.begin(), kMarks.end(), Lower(cell)) != kMarks.end();
}

class Reader {
 public:
  Reader(LineReader& lines, const std::vector<std::string>& wanted, const TableHandlers& handlers)
      : lines_(lines), wanted_(wanted.begin(), wanted.end()), handlers_(handlers) {}

  void Run() {
    ReadHeader();
    while (const auto line = lines_.Next()) {
      if (!Split(*line, separator_, row_)) {
        Problem("a quote is not closed");
      } else if (!Blank(row_)) {
        ReadRow();
      }
    }
    if (series_column_) RequireWanted();
  }

 private:
  std::string Place() const { return fmt::format("{}:{}", lines_.name(), lines_.line()); }
  void Problem(const std::string& why) const { handlers_.problem(Place() + ": " + why); }
  [[noreturn]] void Fail(const std::string& why) const {
    throw std::runtime_error(Place() + ": " + why);
  }

  std::optional<std::size_t> Column(std::string_view name) const {
    for (std::size_t i = 0; i < header_.size(); ++i) {
      if (Lower(header_[i]) == name) return i;
    }
    return std::nullopt;
  }

  void ReadHeader() {
    while (Blank(header_)) {
      const auto line = lines_.Next();
      if (!line) throw std::runtime_error(lines_.name() + ": there is nothing in it");
      header_.clear();
      for (const char separator : {',', ';', '\t'}) {
        Split(*line, separator, row_);
        if (row_.size() <= header_.size()) continue;
        header_ = row_;
        separator_ = separator;
      }
    }
    while (header_.back().empty()) header_.pop_back();
    if (!std::all_of(header_.begin(), header_.end(), IsPrintable)) {
      Fail("the header is not UTF-8 text; save the table as CSV in UTF-8");
    }
    if (header_.size() == 1 ? ParseNumber(header_[0]).has_value()
                            : ParseStamp(header_[0]).has_value()) {
      Fail("this looks like data; the first row must name the columns, such as time,value");
    }
    if (Column("series") && Column("value")) {
      series_column_ = Column("series");
      time_column_ = Column("time");
      value_columns_ = {Column("value").value_or(0)};
      if (!time_column_ && header_.size() > 2) Fail("a long table's columns are series,time,value");
      return;
    }
    if (header_.size() > 1) time_column_ = 0;
    for (std::size_t i = time_column_ ? 1 : 0; i < header_.size(); ++i) {
      if (header_[i].empty()) Fail(fmt::format("column {} has no name", i + 1));
      if (!seen_.insert(header_[i]).second) Fail("two columns are named " + Quoted(header_[i]));
      if (Wanted(header_[i])) value_columns_.push_back(i);
    }
    RequireWanted();
  }

  bool Wanted(const std::string& series) const {
    return wanted_.empty() || wanted_.contains(series);
  }

  void RequireWanted() const {
    for (const std::string& name : wanted_) {
      if (seen_.contains(name)) continue;
      const std::string hint =
          seen_.empty()
              ? ""
              : "; did you mean " + Quoted(Nearest(name, {seen_.begin(), seen_.end()})) + "?";
      throw std::invalid_argument(
          fmt::format("{} has no series {}{}", lines_.name(), Quoted(name), hint));
    }
  }

  void ReadRow() {
    while (row_.size() > header_.size() && row_.back().empty()) row_.pop_back();
    if (row_.size() != header_.size()) {
      Problem(
          fmt::format("the row has {} fields, but the header has {}", row_.size(), header_.size()));
      return;
    }
    Observation observation;
    if (series_column_) {
      const std::string& series = row_[*series_column_];
      if (!wanted_.empty()) seen_.insert(series);
      if (!Wanted(series)) return;
      if (!IsPrintable(series)) {
        Problem(fmt::format("the name {} is not printable UTF-8", Quoted(series)));
        return;
      }
    }
    // A long table may leave the time out, as --dry-run does for values that have none.
    if (time_column_ && !(series_column_ && row_[*time_column_].empty())) {
      observation.stamp = ParseStamp(row_[*time_column_]);
      if (!observation.stamp) {
        Problem(
            fmt::format("the time {} is not like {}", Quoted(row_[*time_column_]), kStampExamples));
        return;
      }
    }
    for (const std::size_t column : value_columns_) {
      observation.series = series_column_ ? row_[*series_column_] : header_[column];
      observation.value = ParseNumber(row_[column]);
      if (observation.value || IsMissingMark(row_[column])) {
        handlers_.observation(observation, lines_.line());
      } else {
        Problem(fmt::format("{} of series {} is not a number like -1234.5", Quoted(row_[column]),
                            Quoted(observation.series)));
      }
    }
  }

  LineReader& lines_;
  std::set<std::string> wanted_;
  const TableHandlers& handlers_;
  char separator_ = ',';
  Fields header_;
  Fields row_;
  std::optional<std::size_t> series_column_;  // Set for a long table.
  std::optional<std::size_t> time_column_;
  std::vector<std::size_t> value_columns_;
  std::set<std::string> seen_;
};

}  // namespace

void ReadTable(LineReader& lines, const std::vector<std::string>& columns,
               const TableHandlers& handlers) {
  Reader(lines, columns, handlers).Run();
}

std::string CsvField(std::string_view text) {
  if (text.find_first_of(",\"") == std::string_view::npos) return std::string(text);
  std::string quoted = "\"";
  for (const char c : text) quoted.append(c == '"' ? 2 : 1, c);
  return quoted + '"';
}

}  // namespace breakwatch
