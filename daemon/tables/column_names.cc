#include "daemon/tables/column_names.h"

#include <fmt/format.h>

#include "base/text.h"
#include "daemon/tables/row.h"

namespace breakwatch::tables {
namespace {

// If there is no space, npos + 1 is 0.
std::string_view LastWord(std::string_view words) { return words.substr(words.rfind(' ') + 1); }
std::string_view FirstWord(std::string_view words) { return words.substr(0, words.find(' ')); }

}  // namespace

std::string Words(std::string_view name) {
  std::string words;
  for (const char c : Lower(name)) {
    if (IsDigit(c) || (c >= 'a' && c <= 'z') || static_cast<unsigned char>(c) >= 0x80) {
      words += c;
    } else if (!words.empty() && words.back() != ' ') {
      words += ' ';
    }
  }
  if (words.ends_with(' ')) words.pop_back();
  return words;
}

bool NamesTime(std::string_view name) {
  return IsAmong(Words(name),
                 "t|ts|time|date|datetime|date time|timestamp|time stamp|period|time period|year|"
                 "quarter|month|week|day|epoch|unix time|unix micros|time utc|ref date|obs date|"
                 "observation date|datum|zeit|jahr|monat|fecha|año|periodo|période|année|anno|"
                 "jaar|perioden|日付|日期");
}

bool NamesClock(std::string_view name) {
  const std::string words = Words(name);
  return NamesTime(name) ||
         IsAmong(FirstWord(words), "time|hour|clock|utc|uhrzeit|heure|hora|ora") ||
         IsAmong(words, "local time|start time|end time|column 2");
}

bool NamesRowNumber(std::string_view name) {
  const std::string words = Words(name);
  return words.empty() || IsAmong(words, "index|unnamed 0|rownames|row|line|id|no|nr|x");
}

bool NamesValue(std::string_view name) {
  return IsAmong(Words(name), "value|obs value|observation value|wert|valeur|valor|valore");
}

bool NamesWholeKey(std::string_view name) {
  return IsAmong(Words(name), "series|key|series key|series id|seriesid|cdid|mnemonic|vector");
}

bool NamesKey(std::string_view name) {
  return NamesWholeKey(name) ||
         IsAmong(LastWord(Words(name)),
                 "id|code|name|symbol|ticker|metric|variable|indicator|measurement|field|sensor|"
                 "host|instance|device|station|store|country|geo|region|area|entity|location");
}

bool NamesAnnotation(std::string_view name) {
  const std::string words = Words(name);
  return IsAmong(LastWord(words),
                 "flag|flags|status|note|notes|footnote|footnotes|comment|comments|remark|remarks|"
                 "update|updated") ||
         IsAmong(words,
                 "flag codes|footnote codes|dataflow|structure|structure id|structure name|action|"
                 "decimals|obs conf|weekday|day of week|periodname|realtime start|realtime end");
}

bool NamesProperty(std::string_view label) {
  return (label.size() > 1 && label.ends_with(':')) ||
         IsAmong(FirstWord(Words(label)),
                 "source|quelle|unit|units|einheit|decimals|dezimalstellen|multiplier|scale|"
                 "transform|factors|frequency|note|notes|exported|downloaded|updated|last");
}

bool NamesSummary(std::string_view label) {
  return IsAmong(FirstWord(Words(label)),
                 "total|totals|grand|sum|summe|gesamt|insgesamt|totale|totaal|average|avg|mean|"
                 "median|min|minimum|max|maximum|count|highest|lowest");
}

std::optional<std::size_t> FindColumn(const std::vector<std::string>& names,
                                      std::string_view list) {
  for (std::size_t column = 0; column < names.size(); ++column) {
    if (IsAmong(Words(names[column]), list)) return column;
  }
  return std::nullopt;
}

std::size_t ColumnOfFlag(const std::vector<std::string>& names, std::string_view flag,
                         const std::string& value) {
  const auto exact = std::find(names.begin(), names.end(), value);
  if (exact != names.end()) return exact - names.begin();
  for (std::size_t column = 0; column < names.size(); ++column) {
    if (Lower(names[column]) == Lower(value) || std::to_string(column + 1) == value) return column;
  }
  throw std::invalid_argument(fmt::format("--{}: the table has no column {}; did you mean {}?",
                                          flag, Quoted(value), Quoted(Nearest(value, names))));
}

}  // namespace breakwatch::tables
