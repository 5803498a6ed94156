#include "daemon/tables/number_reader.h"

#include <cmath>

#include "base/text.h"
#include "daemon/tables/cell_number.h"
#include "daemon/tables/cell_unit.h"
#include "daemon/tables/delimited.h"

namespace breakwatch::tables {
namespace {

// So many more cells for one mark than for the other leave no doubt.
constexpr std::ptrdiff_t kDecisiveLead = 100;

bool HasMark(std::string_view cell) {
  return std::any_of(cell.begin(), cell.end(), [](char c) { return c == '.' || c == ','; });
}

bool IsHundreds(std::string_view cell) { return cell.size() == 3 && AllDigits(cell); }

// 1 if only a decimal point makes this a number, -1 if only a decimal comma does, and otherwise 0.
int Vote(std::string_view cell) {
  if (!HasMark(cell)) return 0;
  return (ParseCellNumber(cell, DecimalMark::kPoint) ? 1 : 0) -
         (ParseCellNumber(cell, DecimalMark::kComma) ? 1 : 0);
}

// Rounded so that 0.053 is 5.3 per cent, as a CSV file would have it.
double Scaled(double number, double scale) {
  return scale == 1 ? number : ParseNumber(fmt::format("{:.15g}", number * scale)).value_or(NAN);
}

// The part of a cell that the decimal mark bears on.
std::string_view Digits(const Row& row, const ValueColumn& value) {
  if (row.TypeOf(value.column) != CellType::kText) return {};
  return value.measured ? MeasureOf(row[value.column]).number : row[value.column];
}

}  // namespace

// A format may end half way down, so the first number of a series sets the scale for all.
double NumberReader::ReadTyped(const Row& row, std::size_t column, std::uint32_t series) {
  const CellType type = types_.try_emplace(series, row.TypeOf(column)).first->second;
  if (type != row.TypeOf(column) && reporter_.FirstOf("percent")) {
    reporter_.Note(row.line, fmt::format("only a part of this series is shown in per cent; all of "
                                         "it is read in {}",
                                         type == CellType::kPercent ? "per cent" : "fractions"));
  }
  const double number = ParseNumber(row[column]).value_or(NAN);
  return type == CellType::kPercent ? Scaled(number, 100) : number;
}

std::optional<double> NumberReader::Read(const Row& row, const ValueColumn& column,
                                         std::uint32_t series) {
  if (row.TypeOf(column.column) != CellType::kText) return ReadTyped(row, column.column, series);
  const std::string_view cell = Digits(row, column);
  if (decimal_ == DecimalMark::kAuto) {
    if (IsHundreds(cell)) with_hundreds_.insert(column.column);
    if (HasMark(cell) && IsNumeric(KindOf(cell))) ChooseDecimalMark(row, column);
  }
  std::optional<double> value = ParseCellNumber(cell, decimal_);
  if (!value) return value;
  if (!IsDigit(cell.back()) && HasFlag(cell) && reporter_.FirstOf("flag"))
    reporter_.Note(row.line, "flags after values are ignored, as in " + Quoted(cell));
  if (cell[0] == '<' && reporter_.FirstOf("bound"))
    reporter_.Note(row.line, fmt::format("{} is read as half of that bound", Quoted(cell)));
  if (!column.measured) return value;
  const Measure measure = MeasureOf(row[column.column]);
  value = Scaled(*value, measure.scale) + measure.offset;
  if (measure.unit.empty() && value == 0) return value;
  const auto [unit, first] = units_.try_emplace(series, measure.unit);
  if (first && measure.scale != 1) {
    reporter_.Note(row.line, fmt::format("{} is read as {} {}", Quoted(row[column.column]), *value,
                                         Escaped(measure.unit)));
  }
  return unit->second == measure.unit ? value : std::nullopt;
}

std::string NumberReader::Example(std::uint32_t series) const {
  return fmt::format("-1234{}5{}", decimal_ == DecimalMark::kComma ? ',' : '.',
                     units_.contains(series) ? " " + Escaped(units_.at(series)) : "");
}

void NumberReader::ChooseDecimalMark(const Row& row, const ValueColumn& own) {
  const std::size_t column = own.column;
  const std::string_view cell = Digits(row, own);
  const bool point = cell.find('.') != std::string_view::npos;
  const char separator = rows_.separator();
  // Where commas separate, or nothing does, a point is a decimal point unless commas show
  // otherwise.
  const bool usual = point && (separator == ',' || separator == kNoSeparator);

  std::ptrdiff_t lead = 0;
  bool hundreds = with_hundreds_.contains(column);  // 987 beside 1.012 suggests thousands.
  const Row* next = &row;
  for (std::size_t ahead = 0; next != nullptr; next = rows_.Peek(ahead++)) {
    if (next->Width() <= plan_.names.size()) {
      for (const ValueColumn& value : plan_.values) lead += Vote(Digits(*next, value));
    }
    hundreds = hundreds || IsHundreds(Digits(*next, own));
    if (std::abs(lead) >= kDecisiveLead) break;
    if (ahead >= rows_.held() && (lead != 0 || usual || (point && rows_.Paused()))) break;
  }
  if (lead == 0) lead = Vote(cell);
  if (lead < 0 && separator == kNoSeparator) {
    reporter_.Note(
        row.line,
        fmt::format(
            "the header names one column, so {} is one number; --separator comma changes that",
            Quoted(cell)));
  }
  if (lead != 0 || usual) {
    decimal_ = lead < 0 ? DecimalMark::kComma : DecimalMark::kPoint;
    return;
  }

  const std::string doubt =
      fmt::format("{} may be {} or {}, and no other value shows which", Quoted(cell),
                  ParseCellNumber(cell, DecimalMark::kPoint).value_or(0),
                  ParseCellNumber(cell, DecimalMark::kComma).value_or(0));
  const bool dotted_dates = plan_.time.main && row[*plan_.time.main].find('.') < 3;
  const bool open =
      point ? hundreds || dotted_dates : separator != ',' && (separator != ';' || hundreds);
  if (open) reporter_.Fail(row.line, doubt + "; give --decimal point or --decimal comma");
  decimal_ = point || separator == ',' ? DecimalMark::kPoint : DecimalMark::kComma;
  reporter_.Note(row.line, fmt::format("{}; it is read as {}, which --decimal {} changes", doubt,
                                       ParseCellNumber(cell, decimal_).value_or(0),
                                       decimal_ == DecimalMark::kPoint ? "comma" : "point"));
}

}  // namespace breakwatch::tables
