#include "daemon/tables/workbook.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <pugixml.hpp>
#include <set>
#include <stdexcept>

#include "base/stamp.h"
#include "base/text.h"

namespace breakwatch::tables {
namespace {

using Style = Workbook::Style;

constexpr std::size_t kMostRows = 1 << 20;
constexpr std::size_t kMostColumns = 1 << 14;
constexpr std::int64_t kDaySeconds = 86'400;

// Some programs give every element a prefix.
bool IsNamed(std::string_view name, std::string_view local) {
  return name.substr(name.find(':') + 1) == local;
}

pugi::xml_node Child(pugi::xml_node parent, std::string_view name) {
  return parent.find_child([&](pugi::xml_node child) { return IsNamed(child.name(), name); });
}

// Stays empty if there is no such part.
pugi::xml_node Load(const Members& members, const std::string& path, pugi::xml_document& document) {
  const auto found = members.find(path);
  if (found == members.end()) return {};
  const pugi::xml_parse_result result =
      document.load_buffer(found->second.data(), found->second.size(),
                           pugi::parse_default | pugi::parse_ws_pcdata_single);
  if (result.status != pugi::status_ok) {
    throw std::runtime_error(
        fmt::format("its part {} is damaged: {}", Quoted(path), result.description()));
  }
  return document.document_element();
}

// Text in several fonts comes in runs.
std::string TextOf(pugi::xml_node item) {
  std::string text = Child(item, "t").child_value();
  for (const pugi::xml_node run : item) {
    if (IsNamed(run.name(), "r")) text += Child(run, "t").child_value();
  }
  return text;
}

// Section 18.8.31: quoted, bracketed and escaped characters are only shown.
Style StyleOfCode(std::string_view code) {
  for (std::size_t i = 0; i < code.size(); ++i) {
    const char c = code[i];
    if (c == '"' || c == '[') {
      i = std::min(code.find(c == '[' ? ']' : '"', i + 1), code.size());
    } else if (c == '\\' || c == '_' || c == '*') {
      ++i;
    } else if (c == '%') {
      return Style::kPercent;
    } else if (std::string_view("yYmMdDhH").find(c) != std::string_view::npos) {
      return Style::kDate;
    }
  }
  return Style::kPlain;
}

// Section 18.8.30.
Style StyleOfBuiltIn(int id) {
  if (id == 9 || id == 10) return Style::kPercent;
  const bool date = (id >= 14 && id <= 22) || (id >= 27 && id <= 36) || (id >= 50 && id <= 58);
  return date ? Style::kDate : Style::kPlain;
}

std::vector<Style> StylesOf(pugi::xml_node root) {
  std::map<int, Style> custom;
  for (const pugi::xml_node format : Child(root, "numFmts")) {
    custom[format.attribute("numFmtId").as_int()] =
        StyleOfCode(format.attribute("formatCode").value());
  }
  std::vector<Style> styles;
  for (const pugi::xml_node format : Child(root, "cellXfs")) {
    const int id = format.attribute("numFmtId").as_int();
    styles.push_back(custom.contains(id) ? custom[id] : StyleOfBuiltIn(id));
  }
  return styles;
}

// From 1, of a reference such as AB12.
std::size_t ColumnOf(std::string_view reference) {
  std::size_t column = 0;
  for (const char c : reference.substr(0, 4)) {
    if (c < 'A' || c > 'Z') break;
    column = 26 * column + (c - 'A' + 1);
  }
  return column;
}

struct Cell {
  std::size_t row = 0;
  std::size_t column = 0;
  std::string text;
  std::optional<std::int64_t> seconds;  // Of a date, from the workbook's day 0.
};

std::string DateText(std::int64_t seconds, bool with_clock, bool from_1904) {
  if (seconds < kDaySeconds && with_clock) {
    return fmt::format("{:02}:{:02}:{:02}", seconds / 3600, seconds / 60 % 60, seconds % 60);
  }
  // Excel believes in 29 February 1900, its day 60.
  const std::int64_t epoch = from_1904 ? 24'107 : seconds / kDaySeconds <= 60 ? 25'568 : 25'569;
  std::optional<Stamp> stamp = StampOfMicros((seconds - epoch * kDaySeconds) * 1'000'000);
  if (!stamp) return "#NUM!";
  if (!with_clock) stamp->calendar = Calendar::kDay;
  return FormatStamp(*stamp);
}

void AppendField(std::string_view text, std::string& csv) {
  const bool quoted = text.find_first_of(",;|\"\t") != std::string_view::npos;
  if (quoted) csv += '"';
  for (const char c : text) csv.append(c == '"' ? 2 : 1, c == '\n' || c == '\r' ? ' ' : c);
  if (quoted) csv += '"';
}

// Empty columns on either side are left out.
std::string CsvOf(const std::vector<Cell>& cells, bool from_1904) {
  std::size_t first = kMostColumns;
  std::size_t last = 0;
  std::set<std::size_t> clocked;  // Midnight must read like the other hours of its column.
  for (const Cell& cell : cells) {
    first = std::min(first, cell.column);
    last = std::max(last, cell.column);
    if (cell.seconds.value_or(0) % kDaySeconds != 0) clocked.insert(cell.column);
  }
  std::string csv;
  std::size_t line = 1;
  for (auto cell = cells.begin(); cell != cells.end();) {
    csv.append(cell->row - line, '\n');
    line = cell->row;
    std::size_t column = first;
    for (; cell != cells.end() && cell->row == line; ++cell) {
      csv.append(cell->column - column, ',');
      column = cell->column;
      AppendField(cell->seconds ? DateText(*cell->seconds, clocked.contains(column), from_1904)
                                : cell->text,
                  csv);
    }
    csv.append(last - column, ',');
    RequireUnpackable(csv.size());
  }
  return csv;
}

// Returns whether the cell is a number, and no date.
bool ReadCell(pugi::xml_node node, const std::vector<std::string>& strings,
              const std::vector<Style>& styles, Cell& cell) {
  const std::string_view type = node.attribute("t").as_string("n");
  const pugi::xml_node value = Child(node, "v");
  cell.text = type == "inlineStr" ? TextOf(Child(node, "is")) : value.child_value();
  if (type == "s" && !cell.text.empty()) {
    const std::size_t index = value.text().as_uint();
    if (index >= strings.size()) throw std::runtime_error("its text is missing");
    cell.text = strings[index];
  }
  if (type != "n") return false;
  if (cell.text.empty() && !Child(node, "f").empty()) {
    throw std::runtime_error("its formula has no result; open the workbook and save it again");
  }
  const std::optional<double> number = ParseNumber(cell.text);
  if (!number) return false;
  const std::size_t index = node.attribute("s").as_uint();
  const Style style = index < styles.size() ? styles[index] : Style::kPlain;
  if (style == Style::kDate && std::abs(*number) < 3e6) {
    cell.seconds = std::llround(*number * kDaySeconds);
    return false;
  }
  // As it is shown, and as a CSV file would have it.
  if (style == Style::kPercent) cell.text = fmt::format("{:.15g}", 100 * *number);
  return true;
}

}  // namespace

Workbook::Workbook(const Members& members) : members_(members) {
  pugi::xml_document document;
  std::map<std::string, std::string> paths;
  for (const pugi::xml_node link : Load(members, "xl/_rels/workbook.xml.rels", document)) {
    const std::string target = link.attribute("Target").value();
    paths[link.attribute("Id").value()] =
        target.starts_with('/') ? target.substr(1) : "xl/" + target;
  }
  const pugi::xml_node book = Load(members, "xl/workbook.xml", document);
  from_1904_ = Child(book, "workbookPr").attribute("date1904").as_bool();
  for (const pugi::xml_node sheet : Child(book, "sheets")) {
    const pugi::xml_attribute id =
        sheet.find_attribute([](pugi::xml_attribute each) { return IsNamed(each.name(), "id"); });
    const std::string_view state = sheet.attribute("state").as_string("visible");
    // Each part once, so that the work is bounded by the workbook's size.
    if (auto link = paths.extract(id.value());
        !link.empty() && members.contains(link.mapped()) &&
        std::none_of(sheets_.begin(), sheets_.end(),
                     [&](const Sheet& other) { return other.path == link.mapped(); })) {
      sheets_.push_back({sheet.attribute("name").value(), link.mapped(), state != "visible"});
    }
  }
  for (const pugi::xml_node item : Load(members, "xl/sharedStrings.xml", document)) {
    strings_.push_back(TextOf(item));
  }
  styles_ = StylesOf(Load(members, "xl/styles.xml", document));
}

Workbook::Csv Workbook::Read(const Sheet& sheet) const {
  pugi::xml_document document;
  Csv csv;
  std::vector<Cell> cells;
  std::size_t bytes = 0;
  std::size_t row = 0;
  for (const pugi::xml_node line : Child(Load(members_, sheet.path, document), "sheetData")) {
    row = std::max<std::size_t>(row + 1, line.attribute("r").as_uint());
    std::size_t column = 0;
    for (const pugi::xml_node node : line) {
      if (!IsNamed(node.name(), "c")) continue;
      column = std::max(column + 1, ColumnOf(node.attribute("r").value()));
      Cell cell{.row = row, .column = column};
      try {
        if (row > kMostRows || column > kMostColumns)
          throw std::runtime_error("it is off the sheet");
        if (ReadCell(node, strings_, styles_, cell)) ++csv.numbers;
      } catch (const std::runtime_error& error) {
        throw std::runtime_error(fmt::format("sheet {}, row {}, column {}: {}", Quoted(sheet.name),
                                             row, column, error.what()));
      }
      RequireUnpackable(bytes += cell.text.size());
      if (!cell.text.empty()) cells.push_back(std::move(cell));
    }
  }
  csv.text = CsvOf(cells, from_1904_);
  return csv;
}

}  // namespace breakwatch::tables
