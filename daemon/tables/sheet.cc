#include "daemon/tables/sheet.h"

#include <fmt/format.h>

#include <charconv>
#include <cmath>
#include <stdexcept>
#include <utility>

#include "base/stamp.h"
#include "base/text.h"
#include "daemon/tables/column_names.h"

namespace breakwatch::tables {
namespace {

using Style = Workbook::Style;

constexpr std::size_t kLastRow = 1 << 20;
constexpr std::size_t kLastColumn = 1 << 14;
constexpr std::size_t kMostCells = 100'000'000;
constexpr double kDay = 86'400;

std::size_t WholeOf(std::string_view digits) {
  std::size_t number = 0;
  std::from_chars(digits.data(), digits.data() + digits.size(), number);
  return number;
}

// The row and column of a reference such as AB12, or zeros.
std::pair<std::size_t, std::size_t> PlaceOf(std::string_view reference) {
  std::size_t column = 0;
  for (; !reference.empty() && reference[0] >= 'A' && column <= kLastColumn;
       reference.remove_prefix(1))
    column = 26 * column + (reference[0] - 'A' + 1);
  return {WholeOf(reference), column};
}

bool IsDate(std::optional<Style> style) {
  return style == Style::kDate || style == Style::kFineDate;
}

}  // namespace

Sheet::Sheet(std::shared_ptr<const Workbook> book, Workbook::Tab tab)
    : book_(std::move(book)), tab_(std::move(tab)) {
  for (Restart(); Peek() != nullptr; ahead_.pop_front()) Survey(ahead_.front());
  Restart();
}

void Sheet::Restart() {
  cell_ = {};
  line_ = 0;
  xml_.emplace(
      tab_.path, book_->open(tab_.path), [this](const auto& tag) { Opened(tag); },
      [this](auto name, auto text) { Closed(name, text); });
}

void Sheet::Opened(const XmlStream::Tag& tag) {
  inline_.Opened(tag.name);
  if (tag.name == "c") {
    const std::size_t style = WholeOf(tag["s"]);
    cell_ = {.row = std::max<std::size_t>(cell_.row, 1),
             .column = std::max(cell_.column + 1, PlaceOf(tag["r"]).second),
             .style = style < book_->styles.size() ? book_->styles[style] : Style::kPlain};
    type_ = tag["t"];
  } else if (tag.name == "row") {
    cell_ = {.row = std::max(cell_.row + 1, WholeOf(tag["r"]))};
  } else if (tag.name == "mergeCell" && merged_.size() < kLastRow) {
    const std::string_view range = tag["ref"];
    merged_[PlaceOf(range)] = PlaceOf(range.substr(range.find(':') + 1));
  }
  if (cell_.row > kLastRow || cell_.column > kLastColumn)
    throw std::runtime_error("it is off the sheet");
}

void Sheet::Closed(std::string_view name, std::string_view text) {
  inline_.Closed(name == "v" && type_ == "str" ? "t" : name, text);
  if (name == "v") cell_.text = text;
  if (name == "f") cell_.formula = true;
  if (name != "c" || cell_.column == 0) return;
  const bool numeric = type_.empty() || type_ == "n";
  if (type_ == "s" && !cell_.text.empty()) cell_.text = book_->String(WholeOf(cell_.text));
  if (type_ == "inlineStr" || type_ == "str") cell_.text = inline_.Take();
  cell_.formula = cell_.formula && numeric;
  if (!numeric || !ParseNumber(cell_.text)) cell_.style.reset();
  if (cell_.text.empty() && !cell_.formula) return;
  // A string that is shared can come any number of times.
  RequireUnpackable(bytes_ += cell_.text.size(), 2 * kLargestStreamed);
  ahead_.push_back(cell_);
}

Sheet::Cell* Sheet::Peek() try {
  while (ahead_.empty() && xml_ && xml_->Advance()) {
  }
  return ahead_.empty() ? nullptr : &ahead_.front();
} catch (const std::runtime_error& error) {
  throw std::runtime_error(fmt::format("sheet {}, row {}, column {}: {}", Quoted(tab_.name),
                                       cell_.row, cell_.column, error.what()));
}

void Sheet::Survey(const Cell& cell) {
  columns_.resize(std::max(columns_.size(), cell.column + 1));
  first_column_ = std::min(first_column_, cell.column);
  rows_ += std::exchange(line_, cell.row) != cell.row ? 1 : 0;
  if (rows_ * (columns_.size() - first_column_) > kMostCells) {
    throw std::runtime_error(fmt::format("the rows and columns of sheet {} span more than {} cells",
                                         Quoted(tab_.name), kMostCells));
  }
  Column& column = columns_[cell.column];
  computed_ = computed_ || (cell.formula && !cell.text.empty() && cell.text != "0");
  if (!cell.style && rows_ < 100 && NamesClock(cell.text)) column.headed_as_clock = true;
  if (!IsDate(cell.style)) {
    numbers_ += cell.style || cell.formula ? 1 : 0;
    return;
  }
  // Times that were filled down drift by milliseconds, so those count only where they must.
  const double seconds = ParseNumber(cell.text).value_or(0) * kDay;
  const double last = std::exchange(column.last_seconds, seconds);
  column.fine = column.fine || cell.style == Style::kFineDate ||
                (std::round(seconds) == std::round(last) && std::abs(seconds - last) > 0.0005);
  column.clocked = column.clocked || column.fine || std::fmod(std::round(seconds), kDay) != 0;
}

// A merged cell's value fills its range, unless it is a title across the table.
void Sheet::Spread(Cell cell, bool alone) {
  const auto range = merged_.find({cell.row, cell.column});
  const bool fills = range != merged_.end() && !alone;
  const std::size_t end = fills ? std::min(range->second.second + 1, columns_.size()) : 0;
  if (fills) cell.row = std::max(cell.row, range->second.first);
  for (std::size_t column = cell.column + 1; column < end; ++column) {
    RequireUnpackable(bytes_ += cell.text.size() + 1, 2 * kLargestStreamed);
    columns_[column].cell = cell;
  }
  columns_[cell.column].cell = std::move(cell);
}

CellType Sheet::Append(const Column& column, Row& row) {
  const Cell& cell = column.cell;
  // Programs that cannot compute leave a formula's result out, or write 0.
  if (cell.formula &&
      (cell.text.empty() || (cell.text == "0" && book_->recalculates && !computed_))) {
    row.damage = fmt::format(
        "the formula in column {} has no result; open the workbook and save it again", cell.column);
  }
  const bool timed = IsDate(cell.style) || cell.style == Style::kDuration;
  const double serial = timed ? ParseNumber(cell.text).value_or(0) : 0;
  if (!timed || !(std::abs(serial) < 3e6)) {
    row.text += cell.text;
    return !cell.style                     ? CellType::kText
           : cell.style == Style::kPercent ? CellType::kPercent
                                           : CellType::kNumber;
  }
  if (cell.style == Style::kDuration && !column.headed_as_clock) {
    row.text += fmt::format("{}", std::round(serial * kDay * 1000) / 1000);
    return CellType::kNumber;
  }
  const bool clock = serial >= 0 && serial < 1 && (column.clocked || !IsDate(cell.style));
  const double tick = column.fine ? 1000 : 1e6;
  const double ticks = std::round((clock ? serial : book_->DaysOf(serial)) * kDay * 1e6 / tick);
  std::optional<Stamp> stamp = StampOfMicros(std::llround(ticks) * std::llround(tick));
  if (stamp && !clock && !column.clocked && IsDate(cell.style)) stamp->calendar = Calendar::kDay;
  const std::string text = stamp ? FormatStamp(*stamp) : "#NUM!";
  row.text += clock ? text.substr(11, text.size() - 12) : text;
  return CellType::kText;
}

bool Sheet::Next(Row& row) {
  if (Peek() == nullptr) return false;
  row.line = Peek()->row;
  row.after_blank = std::exchange(line_, row.line) + 1 < row.line;
  for (bool first = true; Peek() != nullptr && Peek()->row == row.line; first = false) {
    Cell cell = std::move(ahead_.front());
    ahead_.pop_front();
    Spread(std::move(cell), first && (Peek() == nullptr || Peek()->row != row.line));
  }
  row.text.clear();
  row.types.clear();
  std::vector<std::size_t> ends;
  for (std::size_t i = first_column_; i < columns_.size(); ++i) {
    row.types.push_back(columns_[i].cell.row >= row.line ? Append(columns_[i], row)
                                                         : CellType::kText);
    ends.push_back(row.text.size());
  }
  RequireUnpackable(bytes_ += row.text.size(), 2 * kLargestStreamed);
  row.cells.clear();
  for (std::size_t i = 0, start = 0; i < ends.size(); start = ends[i++])
    row.cells.push_back(std::string_view(row.text).substr(start, ends[i] - start));
  // No one misses a total's result.
  if (NamesSummary(row[0])) row.damage.clear();
  if (!row.damage.empty()) row.cells.clear();
  return true;
}

}  // namespace breakwatch::tables
