#include "daemon/tables/number_reader.h"

#include "base/text.h"
#include "daemon/tables/cell_number.h"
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

}  // namespace

std::optional<double> NumberReader::Read(const Row& row, std::size_t column) {
  const std::string_view cell = row[column];
  if (decimal_ == DecimalMark::kAuto) {
    if (IsHundreds(cell)) with_hundreds_.insert(column);
    if (HasMark(cell) && IsNumeric(KindOf(cell))) Settle(row, column);
  }
  const std::optional<double> value = ParseCellNumber(cell, decimal_);
  if (value && !IsDigit(cell.back()) && HasFlag(cell) && reporter_.FirstOf("flag")) {
    reporter_.Note(row.line, "flags after values are ignored, as in " + Quoted(cell));
  }
  return value;
}

void NumberReader::Settle(const Row& row, std::size_t column) {
  const std::string_view cell = row[column];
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
      for (const ValueColumn& value : plan_.values) lead += Vote((*next)[value.column]);
    }
    hundreds = hundreds || IsHundreds((*next)[column]);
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
