#include "daemon/tables/table_reader.h"

#include <fmt/format.h>

#include <cmath>

#include "base/text.h"
#include "config/settings.h"
#include "daemon/tables/column_names.h"
#include "daemon/tables/header.h"
#include "daemon/tables/query_result.h"
#include "daemon/tables/row_reader.h"

namespace breakwatch {
namespace tables {
namespace {

// A live input that shows no data in this many lines is read as it is, to say what is wrong.
constexpr std::size_t kLongestLiveTitle = 100;

bool ShowsData(const std::deque<NumberedLine>& start, const TableOptions& options) {
  if (start.size() <= options.header_line) return false;
  if (start.size() > kLongestLiveTitle) return true;
  RowQueue rows(start, nullptr, options.separator);
  const Rows sample = rows.Sample();
  if (sample.empty() || rows.json() != nullptr) return !sample.empty();
  return FindHeader(sample, options).confirmed;
}

std::deque<NumberedLine> ReadStart(LineReader& lines, const TableOptions& options) {
  std::deque<NumberedLine> start;
  for (std::size_t bytes = 0; start.size() < kSampleLines;) {
    if (bytes > kSampleBytes && (start.size() > 10 || bytes > 32 * kSampleBytes)) break;
    if (!start.empty() && lines.Paused() && ShowsData(start, options)) break;
    const std::optional<std::string_view> text = lines.Next();
    if (!text) break;
    start.push_back({lines.line(), std::string(*text)});
    bytes += text->size();
  }
  return start;
}

Header HeaderOfJson(const JsonRecords& json, const Row& first, const Reporter& reporter) {
  const bool pretty = !first.damage.empty() && json.keys().empty();
  if (json.keys().empty()) reporter.Fail(first.line, pretty ? first.damage : "there are no keys");
  return {.names = json.keys(), .first_data_row = 0};
}

// FRED-MD heads it "Transform:", and FRED-QD "transform".
const Row* RowOfCodes(const Rows& sample, const Header& header) {
  for (std::size_t i = header.row + 1; i < header.first_data_row; ++i) {
    const std::string label = Lower((*sample[i])[0]);
    if (label == "transform" || label == "transform:") return sample[i];
  }
  return nullptr;
}

void HandOnCodes(const Row& row, const Header& header, const NameSet& wanted,
                 const TableHandlers& handlers, const std::string& file, const Reporter& reporter) {
  if (!handlers.codes) {
    return reporter.Note(row.line,
                         "the row of codes is skipped, since a daemon takes each transform from "
                         "its own settings; replay, analyze and test apply the codes");
  }
  Codes codes{fmt::format("{}:{}", file, row.line)};
  for (std::size_t column = 1; column < header.names.size(); ++column) {
    const std::string& name = header.names[column];
    if (row[column].empty() || !(wanted.empty() || wanted.contains(name))) continue;
    const double code = ParseNumber(row[column]).value_or(0);
    if (code >= 1 && code <= 7 && code == std::floor(code)) {
      codes.by_series.emplace_back(name, static_cast<int>(code));
    } else {
      reporter.Note(row.line, fmt::format("the code {} of {} is not from 1 to 7, and is skipped",
                                          Quoted(row[column]), Quoted(name)));
    }
  }
  if (!codes.by_series.empty()) handlers.codes(codes);
}

Header HeaderOfText(const Rows& sample, const TableOptions& options, const Reporter& reporter) {
  Header header = FindHeader(sample, options);
  const Row& row = *sample[header.row];
  if (!row.damage.empty()) reporter.Fail(row.line, row.damage);
  if (header.first_data_row == 0) {
    if (header.names.empty())
      reporter.Fail(row.line, "this may be data or names; head the columns, as in time,value");
    reporter.Note(row.line,
                  "this is data, so the columns are numbered; --header-line changes that");
    return header;
  }
  const std::size_t understood = RowOfCodes(sample, header) != nullptr ? 2 : 1;
  if (const std::size_t skipped = header.first_data_row - understood; skipped > 0) {
    reporter.Note(row.line, fmt::format("this is taken as the header, and {} {} of title or "
                                        "description skipped; --header-line changes that",
                                        skipped, skipped == 1 ? "row" : "rows"));
  }
  return header;
}

// A name that has the word as a whole part, as a key does, is the best guess.
std::string Suggestion(const std::string& word, const std::vector<std::string>& names) {
  const std::string part = "." + Lower(word) + ".";
  for (const std::string& name : names) {
    if (("." + Lower(name) + ".").find(part) != std::string::npos) return name;
  }
  return Nearest(word, names);
}

void RequireWanted(const std::string& file, const NameSet& wanted, const SeriesNames& series) {
  if (wanted.empty()) return;
  const std::vector<std::string> names = series.All();
  for (const std::string& name : wanted) {
    if (std::binary_search(names.begin(), names.end(), name)) continue;
    throw UnknownSeries(file, name, names.empty() ? "" : Suggestion(name, names));
  }
}

// Each must be a column, or one frequency of a column.
bool CouldAllAppear(const NameSet& wanted, const SeriesNames& series) {
  const std::vector<std::string> names = series.All();
  return std::all_of(wanted.begin(), wanted.end(), [&](const std::string& name) {
    return std::binary_search(names.begin(), names.end(), name) ||
           std::binary_search(names.begin(), names.end(), name.substr(0, name.rfind('.')));
  });
}

// How far a table must be read before its first value can be handed on.
enum class Hold { kSample, kUntilPause, kUntilEnd };

// A pipe may never end, so it is held only if most of its values would be lost. A file that is
// followed has no end but its present one.
Hold HoldOf(const LineReader& lines, RowOrder order, const RowSorter& sample) {
  if (order == RowOrder::kKeep) return Hold::kSample;
  if (!lines.is_pipe() || order == RowOrder::kSort || sample.NewestFirst())
    return lines.follows() ? Hold::kUntilPause : Hold::kUntilEnd;
  const Disorder& disorder = sample.disorder();
  return 2 * disorder.behind > disorder.values ? Hold::kUntilPause : Hold::kSample;
}

// The whole input, if it is one JSON document and not a record on each line.
std::optional<std::string> ReadDocument(const std::deque<NumberedLine>& start, LineReader& lines) {
  const auto blank = [](const NumberedLine& line) { return Trim(line.text).empty(); };
  auto first = std::ranges::find_if_not(start, blank);
  if (first == start.end() || !LooksLikeJson(first->text)) return std::nullopt;
  if (Trim(first->text) == "[" && first + 1 != start.end()) ++first;
  const std::string_view head = Trim(first->text);
  const bool alone = lines.at_end() && std::all_of(first + 1, start.end(), blank);
  const bool closed = head.ends_with('}') || head.ends_with("},") || head.ends_with(']');
  if (lines.follows() ||
      (closed && !alone && !LooksLikeQueryResult(std::string(head.substr(0, 1000)))))
    return std::nullopt;
  std::string text;
  for (const NumberedLine& line : start) text += Trim(line.text);
  while (const std::optional<std::string_view> line = lines.Next()) {
    text += Trim(*line);
    if (text.size() > kLargestUnpacked)
      throw std::runtime_error(lines.name() + ": the JSON is too large; write a record to a line");
  }
  return text;
}

Disorder ReadQueryResult(std::string text, const LineReader& lines,
                         const std::vector<std::string>& columns, const TableHandlers& handlers) {
  HeldTable table;
  try {
    table = ParseQueryResult(std::move(text), "", Limits().name_length);
  } catch (const std::runtime_error& error) {
    throw std::runtime_error(fmt::format("{}: {}", lines.name(), error.what()));
  }
  if (table.names.empty()) throw std::runtime_error(lines.name() + ": the query found no series");
  for (const std::string& name : columns) {
    if (std::ranges::count(table.names, name) > 0) continue;
    throw std::invalid_argument(fmt::format("{} has no series {}; did you mean {}?", lines.name(),
                                            Quoted(name), Quoted(Nearest(name, table.names))));
  }
  for (const std::string& note : table.notes) {
    if (handlers.note) handlers.note(fmt::format("{}: {}", lines.name(), note));
  }
  const NameSet wanted(columns.begin(), columns.end());
  for (const HeldTable::Row& row : table.rows) {
    if (wanted.empty() || wanted.contains(table.names[row.series]))
      handlers.observation(table[row], 1);
  }
  return {};
}

std::deque<NumberedLine> LinesOf(const std::string& document, const Reporter& reporter) {
  std::optional<JsonList> list;
  try {
    list = RecordsIn(document);
  } catch (const std::runtime_error& error) {
    reporter.Fail(1, error.what());
  }
  if (!list) reporter.Fail(1, "this is neither one whole JSON document, nor one on each line");
  if (!list->key.empty()) {
    reporter.Note(
        1, fmt::format("the records of {} are read, and count as its lines", Quoted(list->key)));
  }
  std::deque<NumberedLine> records;
  for (std::string& record : list->records)
    records.push_back({records.size() + 1, std::move(record)});
  return records;
}

// Returns whether there is a column for the start of each row's vintage.
bool SetRealTimeAside(Header& header, RowQueue& rows) {
  const auto take = [&](std::string_view list, bool start) {
    const std::optional<std::size_t> column = FindColumn(header.names, list);
    if (!column) return false;
    rows.SetAside(*column, start);
    header.names.erase(header.names.begin() + static_cast<std::ptrdiff_t>(*column));
    return true;
  };
  take("realtime end|realtime end date", false);
  return take("realtime start|realtime start date|vintage|vintage date", true);
}

// Whether the row heads a further table, with times down its side. One that would add to the series
// of the `known` columns does not count, since its title may say that they are others.
bool HeadsTable(const Row& row, const std::vector<std::string>& known) {
  if (StartsWithDigit(row[0]) || row.Filled() < 2 || known.empty() ||
      !(row[0] == known[0] || NamesTime(row[0])))
    return false;
  return std::all_of(row.cells.begin() + 1, row.cells.end(), [&](std::string_view cell) {
    return !IsData(KindOf(cell)) && (cell.empty() || std::ranges::count(known, cell) == 0);
  });
}

Disorder Read(LineReader& lines, const std::vector<std::string>& columns,
              const TableHandlers& handlers, TableOptions options) {
  if (!options.encoding.empty()) lines.SetEncoding(options.encoding);
  lines.SetSheet(options.sheet);
  Reporter reporter(lines.name(), handlers.problem, handlers.note);
  const auto note_code_page = [&] {
    if (lines.code_page_line() == 0 || !reporter.FirstOf("code page")) return;
    reporter.Note(lines.code_page_line(),
                  "this is not UTF-8, so it is read as Windows-1252; --encoding changes that");
  };
  std::deque<NumberedLine> start = ReadStart(lines, options);
  if (std::optional<std::string> document = ReadDocument(start, lines)) {
    if (LooksLikeQueryResult(document->substr(0, 1000)))
      return ReadQueryResult(*std::move(document), lines, columns, handlers);
    start = LinesOf(*document, reporter);
  }
  RowQueue rows(std::move(start), &lines, options.separator);
  if (!lines.choice_note().empty()) reporter.Note(1, lines.choice_note());
  note_code_page();
  Rows sample = rows.Sample();
  if (sample.empty()) throw std::runtime_error(lines.name() + ": there is nothing in it");

  Header header = rows.json() != nullptr ? HeaderOfJson(*rows.json(), *sample[0], reporter)
                                         : HeaderOfText(sample, options, reporter);
  const std::size_t header_line = sample[header.row]->line;
  const NameSet wanted(columns.begin(), columns.end());
  if (const Row* codes = RowOfCodes(sample, header))
    HandOnCodes(*codes, header, wanted, handlers, lines.name(), reporter);
  sample.erase(sample.begin(), sample.begin() + static_cast<std::ptrdiff_t>(header.first_data_row));
  for (std::size_t i = 0; i < header.first_data_row; ++i) rows.Pop();

  const bool vintages = handlers.vintage && SetRealTimeAside(header, rows);
  if (handlers.vintage && !vintages && options.layout == TableLayout::kAuto)
    options.layout = TableLayout::kWide;

  SeriesNames series(handlers, wanted, reporter);
  RowSorter sorter(options.order, reporter,
                   [&](const TableValue& value) { series.Deliver(value); });
  std::optional<RowReader> reader;
  std::vector<std::string> known;
  // Returns whether the table is the last, as far as can be seen.
  const auto begin = [&](std::size_t line, Rows own) {
    known.insert(known.end(), header.names.begin(), header.names.end());
    const auto next = std::ranges::find_if(own, [&](auto row) { return HeadsTable(*row, known); });
    const bool last = next == own.end();
    own.erase(next, own.end());
    reader.emplace(PlanTable(header, line, own, wanted, options, reporter), line, rows, options,
                   series, sorter, reporter);
    return last;
  };
  const auto read = [&](const Row& row) {
    if (vintages) handlers.vintage(row.line, row.vintage);
    if (!reader->HasFixedSeries() || !HeadsTable(row, known)) return reader->Read(row);
    reader->Finish();
    reporter.Note(row.line, "another table begins here");
    header = {.names = {row.cells.begin(), row.cells.begin() + static_cast<long>(row.Width())}};
    rows.Peek(0);
    begin(row.line, rows.Sample());
  };
  if (begin(header_line, sample) && reader->HasFixedSeries() && !CouldAllAppear(wanted, series))
    RequireWanted(lines.name(), wanted, series);

  while (rows.held() > 0) read(*rows.Pop());
  // Rows that are added to a table in order must not rename its series.
  if (options.order != RowOrder::kSort && !sorter.Shuffled()) series.FixNames();
  const Hold hold = HoldOf(lines, options.order, sorter);
  if (hold == Hold::kUntilEnd && rows.Paused()) {
    reporter.Note(lines.line(),
                  "waiting for the end, to sort the rows; --order keep prevents that");
  }
  while (hold == Hold::kUntilEnd ||
         (hold == Hold::kUntilPause && (rows.held() > 0 || !rows.Paused()))) {
    const Row* row = rows.Pop();
    if (row == nullptr) break;
    read(*row);
  }
  series.FixNames();
  sorter.Release();
  while (const Row* row = rows.Pop()) read(*row);
  series.Finish();
  reader->Finish();
  note_code_page();
  RequireWanted(lines.name(), wanted, series);
  return sorter.disorder();
}

}  // namespace
}  // namespace tables

UnknownSeries::UnknownSeries(const std::string& file, const std::string& series,
                             const std::string& nearest)
    : std::invalid_argument(
          fmt::format("{} has no series {}{}", file, Quoted(series),
                      nearest.empty() ? "" : "; did you mean " + Quoted(nearest) + "?")),
      name(series) {}

Disorder ReadTable(LineReader& lines, const std::vector<std::string>& columns,
                   const TableHandlers& handlers, const TableOptions& options) {
  return tables::Read(lines, columns, handlers, options);
}

}  // namespace breakwatch
